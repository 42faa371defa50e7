"""Cyclic shifts, filters, paths between samples, large and separate CFOs, and scrambler seeds."""

import numpy as np
import pmt
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import receive, send
from support import waveforms
from support.links import frames_of, gaussian, with_cfo, with_noise
from support.real_radios import FILTERS, frames, lost, through_a_room, with_cyclic_shifts

MOST_LOST = 0.05


@pytest.mark.parametrize("receive_filter", FILTERS)
@pytest.mark.parametrize(
    ("mcs", "snr_db"),
    [("qam64-3/4", 33), ("ht-7", 33), ("ht-7+sgi", 33), ("vht-8", 38), ("vht-8+sgi", 38)],
)
def test_one_stream_from_two_antennas_with_cyclic_shifts(mcs, snr_db, receive_filter):
    rng = np.random.default_rng(1)
    payloads, sent = frames(60, "wifi", mcs, 1, 1000)
    heard = [
        through_a_room(with_cyclic_shifts(frame, mcs), rng, receive_filter, index % 6 == 0)
        for index, frame in enumerate(sent)
    ]
    assert lost(payloads, [heard], "wifi", snr_db, rng) <= MOST_LOST


@pytest.mark.parametrize("receive_filter", ["steep", "butterworth"])
@pytest.mark.parametrize(
    ("profile", "mcs", "antennas"),
    [
        ("wifi", "ht-7+sgi", 1),
        ("wifi", "ht-7+stbc+ldpc+sgi", 1),
        ("wifi", "ht-15+sgi", 2),
        ("wifi", "vht-8+ldpc+sgi", 1),
        ("wifi", "vht-8+stbc+sgi", 1),
        ("wifi", "vht-8x2+ldpc+sgi", 2),
        ("siso", "qam64-5/6+ldpc", 1),
        ("alamouti", "qam64-3/4", 1),
        ("ksp", "qam64-3/4", 1),
    ],
)
def test_dense_modes_behind_filters_and_between_samples(profile, mcs, antennas, receive_filter):
    rng = np.random.default_rng(2)
    payloads, sent = frames(20, profile, mcs, 2, 1000)
    heard = [[through_a_room(each, rng, receive_filter) for each in sent] for _ in range(antennas)]
    assert lost(payloads, heard, profile, 40, rng) <= MOST_LOST


@pytest.mark.parametrize(("mcs", "snr_db"), [("bpsk-1/2", 3), ("qam16-1/2", 18), ("ht-7", 33)])
def test_wifi_bears_a_cfo_of_four_subcarriers(mcs, snr_db):
    rng = np.random.default_rng(3)
    payloads, sent = frames(81, "wifi", mcs, 3, 100)
    cfos = np.linspace(-4, 4, 81)
    heard = [with_cfo(through_a_room(each, rng), cfo) for each, cfo in zip(sent, cfos, strict=True)]
    found = kofdm.receive(with_noise(np.concatenate(heard), snr_db, rng), "wifi")
    assert len(found) >= (1 - MOST_LOST) * len(payloads)
    for frame in found:
        assert frame.cfo_hz * 64 / 10e6 == pytest.approx(
            cfos[payloads.index(frame.payload)], abs=0.05
        )


@pytest.mark.parametrize("apart", [0.03, 0.1, 0.5, 0.7, 1, 2, 4])
@pytest.mark.parametrize(
    ("profile", "mcs", "snr_db"),
    [
        ("wifi", "qam16-1/2", 10),  # One antenna alone loses most of these.
        ("wifi", "ht-11", 28),
        ("alamouti", "qam16-1/2", 18),
        ("ksp", "qam16-1/2", 18),
        ("gr-ofdm", None, 25),
        ("flat", "qpsk-1/2", 15),
    ],
)
def test_antennas_on_separate_radios(profile, mcs, snr_db, apart):
    rng = np.random.default_rng(4)
    payloads, sent = frames(20, profile, mcs, 4)
    size = 64 if profile == "flat" else kofdm.load_profile(profile).fft_size
    first = rng.uniform(-0.5, 0.5) - apart / 2
    heard = [
        [with_cfo(through_a_room(each, rng, spread=profile != "flat"), cfo, size) for each in sent]
        for cfo in (first, first + apart)
    ]
    assert lost(payloads, heard, profile, snr_db, rng) <= MOST_LOST


def test_every_scrambler_seed_is_read_and_named():
    payload = b"the same bytes"
    sent = [np.pad(waveforms.wifi_frame(payload, "qpsk-1/2", seed), 100) for seed in range(128)]
    noise = 1e-3 * gaussian(np.random.default_rng(5), sum(map(len, sent)))
    found = kofdm.receive(np.concatenate(sent) + noise, "wifi")
    assert [(frame.payload, frame.scrambler_seed) for frame in found] == [
        (payload, seed) for seed in range(128)
    ]


def seeded(block, *seeds):
    for seed in seeds:
        metadata = pmt.to_pmt({} if seed is None else {"scrambler_seed": seed})
        pdu = pmt.cons(metadata, pmt.init_u8vector(20, [7] * 20))
        block.to_basic_block()._post(pmt.intern("in"), pdu)
    return block


def seeds_heard(samples, profile="wifi"):
    return [metadata.get("scrambler_seed") for metadata, _ in frames_of(samples, profile)]


@pytest.mark.parametrize("mcs", ["qpsk-1/2", "ht-3+ldpc", "vht-3"])
def test_a_pdu_sets_the_scrambler_seed(mcs):
    block = seeded(kofdm.transmitter("wifi", mcs=mcs), 93, 128, 0, -1, 2.5, "a", 127, None)
    assert seeds_heard(send([], block)) == [93, 0, 127, 4]
    assert block.refused() == 4


def test_only_pdus_that_agree_on_the_seed_share_a_frame():
    block = seeded(kofdm.transmitter("wifi", mcs="ht-3", aggregate=4, lockstep=True), 9, None, 9, 8)
    heard = frames_of(send([], block), "wifi")
    assert [(each["scrambler_seed"], each.get("ampdu_count")) for each, _ in heard] == [
        *[(9, 3)] * 3,
        (8, None),
    ]


def test_a_relay_and_other_formats_ignore_the_seed():
    relay = kofdm.transmitter("wifi", ignore_pdu_mcs=True)
    assert seeds_heard(send([], seeded(relay, 50, 50))) == [1, 2]
    assert seeds_heard(send([], seeded(kofdm.transmitter("siso"), 50)), "siso") == [None]


def test_the_open_chain_sets_and_names_the_seed():
    stages = (kofdm.pilot_inserter, kofdm.stbc_encoder, kofdm.modulator)
    sent = send([], seeded(kofdm.frame_encoder("wifi"), 0, 77), *(each("wifi") for each in stages))
    stages = (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder)
    (pdus,) = receive(sent, *(each("wifi") for each in stages))
    assert [metadata["scrambler_seed"] for metadata, _ in pdus] == [0, 77]
