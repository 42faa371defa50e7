"""`kofdm.ofdm_rx` and the profile gr-ofdm, against GNU Radio's own transmitter and receiver."""

import inspect

import numpy as np
import pytest
from gnuradio import digital, kofdm
from gnuradio.kofdm._simulation import random_payloads, receive
from support.links import (
    frames_of,
    gaussian,
    loss,
    moving_link,
    payloads_of,
    rx_json,
    transmit,
    with_cfo,
    with_clock_error,
    with_noise,
)
from support.stock import packets_of, stock_transmit, tag, tagged_stream

RNG = np.random.default_rng(0)
# The stock transmitter hangs on a frame of more than about 50 symbols.
PAYLOADS = [b"x", bytes(90), b"\xff" * 200, b"plain text " * 9, *map(RNG.bytes, (2, 8, 44, 200))]


def word(size, subcarriers, amplitude):
    values = np.zeros(size, complex)
    values[np.add(subcarriers, size // 2)] = amplitude * 1j ** RNG.integers(
        4, size=len(subcarriers)
    )
    return list(values)


def without(subcarriers, pilots):
    return [k for k in subcarriers if k not in pilots]


USED = without(range(-26, 27), [0])
MOVING_PILOTS = [(-20, -6, 8, 22), (-13, 1, 15), (-25, 25)]
VARIANTS = {
    "default": {},
    "qpsk header": {"bps_header": 2},
    "8-psk header": {"bps_header": 3},
    "one sync word": {"sync_word2": ()},
    "complex sync words on even subcarriers": {
        "sync_word1": word(64, [k for k in USED if k % 2 == 0], 1.4),
        "sync_word2": word(64, USED, 1),
    },
    "moving complex pilots": {
        "occupied_carriers": [without(USED, pilots) for pilots in MOVING_PILOTS],
        "pilot_carriers": MOVING_PILOTS,
        "pilot_symbols": [[1.5j ** (k % 2) for k in pilots] for pilots in MOVING_PILOTS],
    },
    "no pilots, falling subcarriers above the centre": {
        "occupied_carriers": [[*range(63, 43, -1), *range(20, 0, -1)]],
        "pilot_carriers": ((),),
        "pilot_symbols": ((),),
    },
    "subcarriers that the sync words miss": {
        "occupied_carriers": [
            without(range(-22, 23), [0, -21, -7, 7, 21]),
            [-24, -23, *range(-20, -7), *range(8, 21), 23, 24],
        ]
    },
    "the centre subcarrier": {"occupied_carriers": [without(range(-26, 27), [-21, -7, 7, 21])]},
    "fft of 32": {
        "fft_len": 32,
        "cp_len": 8,
        "bps_header": 2,
        "occupied_carriers": [without(range(-12, 13), [0, -9, -3, 3, 9])],
        "pilot_carriers": [(-9, -3, 3, 9)],
    },
    "fft of 100": {"fft_len": 100, "cp_len": 7},
    "fft of 256": {
        "fft_len": 256,
        "cp_len": 64,
        "occupied_carriers": [without(range(-120, 121), [0, -21, -7, 7, 21])],
    },
}


def at_usual_level(samples):
    return 0.2 * samples / np.std(samples)


def test_it_takes_the_same_arguments():
    ours, theirs = (
        inspect.signature(block.__init__).parameters for block in (kofdm.ofdm_rx, digital.ofdm_rx)
    )
    assert list(ours) == list(theirs)
    for name in ours:
        assert ours[name].default in (theirs[name].default, None)


@pytest.mark.parametrize("scramble_bits", [False, True])
@pytest.mark.parametrize("bps_payload", [1, 2, 3])
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_frame_of_the_stock_transmitter_arrives(variant, bps_payload, scramble_bits):
    arguments = VARIANTS[variant] | {"bps_payload": bps_payload, "scramble_bits": scramble_bits}
    sent = at_usual_level(stock_transmit(PAYLOADS, **arguments))
    assert packets_of(sent, kofdm.ofdm_rx(**arguments)) == PAYLOADS

    echoes = np.convolve(sent, [0.4j, 0, 1, 0.3])
    heard = with_cfo(echoes, -2.7, arguments.get("fft_len", 64))
    heard = with_noise(heard, 35, np.random.default_rng(1))
    assert packets_of(heard, kofdm.ofdm_rx(**arguments)) == PAYLOADS


@pytest.mark.parametrize("mcs", ["bpsk", "qpsk", "psk8"])
def test_our_transmitter_sends_the_same_waveform(mcs):
    bits = ["bpsk", "qpsk", "psk8"].index(mcs) + 1
    theirs = stock_transmit(PAYLOADS[-3:], bps_payload=bits)
    ours = transmit(PAYLOADS[-3:], "gr-ofdm", mcs=mcs, gap=0)[0]
    ends = np.cumsum(
        [kofdm.load_profile("gr-ofdm").frame_samples(len(p), mcs) for p in PAYLOADS[-3:]]
    )
    for own, other in zip(np.split(ours, ends[:-1]), np.split(theirs, ends[:-1]), strict=True):
        assert abs(own).max() < 1
        np.testing.assert_allclose(own / np.std(own), other / np.std(other), atol=1e-4)


def test_the_stream_and_its_tags_are_those_of_the_stock_receiver():
    keys = {"packet_length_tag_key": "size", "packet_num_tag_key": "count", "bps_payload": 2}
    frames = at_usual_level(stock_transmit(random_payloads(4, 60, seed=2), bps_payload=2))
    spaced = np.pad(frames.reshape(4, -1), ((0, 0), (300, 900))).ravel()
    samples = with_noise(with_cfo(spaced, 2.3), 35, np.random.default_rng(3))
    notes = [tag(500, "note", 5)]
    theirs = tagged_stream(samples, digital.ofdm_rx(**keys), notes)
    assert len(theirs[0]) == 240
    assert {(0, "note", 5), (180, "count", 3), (60, "ofdm_sync_carr_offset", 2)} < theirs[1]
    for chunk in (7, 10**6):
        assert tagged_stream(samples, kofdm.ofdm_rx(**keys), notes, chunk) == theirs


def test_ten_thousand_frames_back_to_back_all_arrive():
    rng = np.random.default_rng(4)
    sent = [rng.bytes(size) for size in rng.integers(1, 100, 10_000)]
    block = kofdm.ofdm_rx(bps_payload=2)
    assert packets_of(stock_transmit(sent, bps_payload=2), block) == sent
    assert (block.statistics().frames, block.statistics().bad_checksums) == (10_000, 0)


def test_on_the_moving_link_it_loses_a_third_of_what_the_stock_receiver_does():
    sent = random_payloads(400, 496, seed=5)
    frames = at_usual_level(stock_transmit(sent, bps_payload=2)).reshape(len(sent), -1)
    spaced = np.pad(frames, ((0, 0), (0, 400))).ravel()
    (heard,) = moving_link(spaced, len(sent), doppler_hz=625, snr_db=40, seed=6)
    ours, theirs = (
        loss(sent, packets_of(heard, block(bps_payload=2)))
        for block in (kofdm.ofdm_rx, digital.ofdm_rx)
    )
    print(f"lost: ours {ours:.1%}, stock {theirs:.1%}")
    assert ours <= theirs / 3
    assert ours < 0.03


@pytest.mark.usefixtures("instruction_set")
def test_8psk_errs_as_its_closed_form_says():
    """At Es/N0 = 15.5 dB, 2 Q(√(2 Es/N0) sin π/8) is 1.3e-3: a third of these frames err."""
    sent = random_payloads(150, 116, seed=7)
    samples = transmit(sent, "gr-ofdm", mcs="psk8")[0]
    noisy = with_noise(samples, 15.5 - 10 * np.log10(64 / 52), np.random.default_rng(8))
    link = kofdm.Profile(format="gr-ofdm", mcs="psk8")
    (pdus,) = receive([noisy.astype(np.complex64)], kofdm.receiver(link), ports=("symbols",))
    (clean,) = receive([samples], kofdm.receiver(link), ports=("symbols",))
    wrong = [abs(np.angle(a[1] / b[1])) > np.pi / 8 for a, b in zip(pdus, clean, strict=True)]
    assert 1e-3 < np.mean(wrong) < 2.4e-3
    # Flipping the least reliable bits saves nearly all of those frames.
    assert loss(sent, payloads_of(noisy, link)) < 0.05


@pytest.mark.parametrize("subcarriers", [0, 0.4, 1, -3, 5.6, -6.5])
@pytest.mark.parametrize("dc", [0, 0.8j])
def test_cfo_position_and_snr_are_reported_under_strong_dc(subcarriers, dc):
    sent = random_payloads(12, 200, seed=9)
    clean = np.pad(transmit(sent, "gr-ofdm")[0], (100, 0))
    frames = frames_of(
        with_noise(with_cfo(clean, subcarriers), 28, np.random.default_rng(10)) + dc, "gr-ofdm"
    )
    assert [payload for _, payload in frames] == sent
    assert [m["sample"] for m, _ in frames] == list(
        range(100, len(clean), (len(clean) - 100) // 12)
    )
    assert [m["cfo_hz"] for m, _ in frames] == pytest.approx(
        [subcarriers * 10e6 / 64] * 12, abs=300
    )
    assert np.mean([m["snr_db"] for m, _ in frames]) == pytest.approx(27.4, abs=1)


@pytest.mark.parametrize("scale", [1e-30, 1e-4, 1e30])
def test_scale_rolloff_and_clock_error_cost_no_frame(scale):
    sent = random_payloads(3, 500, seed=11)
    samples = at_usual_level(stock_transmit(sent, bps_payload=2, rolloff=4))
    heard = with_noise(with_clock_error(np.pad(samples, 20), 40), 30, np.random.default_rng(12))
    assert packets_of(scale * heard, kofdm.ofdm_rx(bps_payload=2)) == sent


def test_a_prefix_longer_than_any_model_holds_its_echo():
    frame = kofdm.GrOfdm([without(range(-400, 401), [0, -21, -7, 7, 21])])
    link = kofdm.Profile("gr-ofdm", fft_size=1024, guard_samples=256, mcs="qpsk", gr_ofdm=frame)
    sent = random_payloads(3, 4091, seed=16)
    samples = transmit(sent, link)[0]
    assert (
        payloads_of(
            with_noise(samples + 0.4 * np.roll(samples, 90), 30, np.random.default_rng(17)), link
        )
        == sent
    )


def test_noise_dc_and_a_tone_give_no_preamble():
    noise = gaussian(np.random.default_rng(13), 1_000_000)
    block = kofdm.ofdm_rx()
    assert (
        packets_of(
            np.concatenate([noise, noise + 9, noise + 9 * with_cfo(np.ones(len(noise)), 8.3)]),
            block,
        )
        == []
    )
    assert block.statistics().preambles == 0


def test_two_antennas_and_the_open_chain_read_it_too():
    sent = random_payloads(5, 100, seed=14)
    samples = at_usual_level(stock_transmit(sent, bps_payload=2))
    pair = with_noise(np.array([samples, 0.5j * samples]), 25, np.random.default_rng(15))
    assert payloads_of(pair, "gr-ofdm") == sent
    chain = [
        stage("gr-ofdm")
        for stage in (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder)
    ]
    (pdus,) = receive([pair[0].astype(np.complex64)], *chain)
    assert [payload.tobytes() for _, payload in pdus] == sent


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({"bps_payload": 2}, ["--profile", "gr-ofdm"]),
        ({"bps_payload": 3}, ["--profile", "gr-ofdm", "--mcs", "psk8"]),
        ({"bps_payload": 2, "scramble_bits": True}, ["--profile", "scrambled.yml"]),
    ],
)
def test_the_command_line_reads_it(tmp_path, monkeypatch, arguments, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scrambled.yml").write_text("format: gr-ofdm\ngr_ofdm: {scramble_bits: true}\n")
    stock_transmit(PAYLOADS, **arguments).tofile("stock.cf32")
    assert [
        bytes.fromhex(frame["payload"]) for frame in rx_json(*options, "stock.cf32")
    ] == PAYLOADS


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bps_payload": 4}, "bps_payload must be 1, 2 or 3"),
        ({"fft_len": 10**6}, "from 32 to 8192"),
        ({"cp_len": 40}, "from 4 to 32"),
        ({"occupied_carriers": (1, 2, 3)}, "must be a list"),
        ({"occupied_carriers": ((1, 2, 3, 4, 5, 6),)}, "header needs 32 bits"),
        ({"occupied_carriers": (USED,)}, "used twice"),
        ({"occupied_carriers": ((99,),)}, "beyond an FFT"),
        ({"pilot_symbols": ((1, 1),)}, "a value for each"),
        ({"pilot_symbols": ((1, 1, 1, float("nan")),)}, "pilot_symbols must be 0 or"),
        ({"sync_word1": [1] * 64}, "every second carrier"),
        ({"sync_word2": [1] * 63}, "must have 64 values"),
    ],
)
def test_an_impossible_frame_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kofdm.ofdm_rx(**arguments)
