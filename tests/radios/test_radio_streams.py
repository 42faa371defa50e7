"""The tags and zeros that radios need and give, checked on the stream."""

import json
import re
import struct
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kofdm, uhd
from gnuradio.kofdm._cli.rx_radio import RadioInput
from gnuradio.kofdm._pdus import finish, post
from gnuradio.kofdm._simulation import ArraySink, random_payloads
from support.links import payloads_of, run_kofdm, transmit
from support.radios import Stall, bursts_of, replace_usrps, run_in_process
from support.stock import stamped, tag, tagged_stream

PAYLOADS = [b"x", *random_payloads(2, 4091, seed=0), bytes(50)]


def sent_bursts(block, by_length=True):
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(block.output_signature().min_streams())]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    finish(block)
    graph.run()
    tags = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in sinks[0].tags()]
    assert all(
        pmt.is_uint64(pmt.tuple_ref(t.value, 0)) for t in sinks[0].tags() if str(t.key) == "tx_time"
    )
    return bursts_of(tags, len(sinks[0].data()), by_length)


def loaded(*arguments, **options):
    block = kofdm.transmitter(*arguments, mode="burst", **options)
    for payload in PAYLOADS:
        post(block, payload)
    return block


@pytest.mark.parametrize("by_length", [True, False])
@pytest.mark.parametrize("gap", [0, 400])
def test_bursts_suit_a_usrp_sink_of_either_kind(by_length, gap):
    bursts = sent_bursts(loaded(gap=gap), by_length)
    lengths = [kofdm.load_profile().frame_samples(len(payload)) + gap for payload in PAYLOADS]
    assert [(end - start, when) for start, end, when in bursts] == [(n, None) for n in lengths]


@pytest.mark.parametrize(("profile", "lead_s"), [("alamouti", None), ("siso", 20)])
@pytest.mark.parametrize("radio_time", [None, 5.0])
def test_timed_bursts_lie_ahead_of_the_radios_clock_and_never_overlap(profile, lead_s, radio_time):
    before = time.time()
    block = loaded(profile, lead_s=lead_s, sample_rate=1e5)
    if radio_time:
        block.set_radio_time(radio_time)
    bursts = sent_bursts(block)
    elapsed = time.time() - before
    assert all(0 <= fraction < 1 for _, _, (_, fraction) in bursts)
    times = [seconds - int(radio_time or before) + fraction for _, _, (seconds, fraction) in bursts]
    assert 0 <= times[0] - (radio_time or before) % 1 - (lead_s or 0.05) <= elapsed
    assert all(np.diff(times) * 1e5 > [end - start for start, end, _ in bursts[:-1]])


def test_a_pdu_may_name_its_time_and_then_every_burst_has_one():
    block = loaded()
    for stamp in [(2**33, 0.125), "soon"]:
        pdu = pmt.cons(pmt.to_pmt({"tx_time": stamp}), pmt.init_u8vector(1, [1]))
        block.to_basic_block()._post(pmt.intern("in"), pdu)
    post(block, b"y")
    *_, named, last = sent_bursts(block)
    assert (named[2], block.refused()) == ((2**33, 0.125), 1)
    assert last[2] > named[2]


def test_a_continuous_stream_has_a_lead_in_zeros_between_and_a_tail():
    graph, block, sink = gr.top_block(), kofdm.transmitter(mode="continuous"), ArraySink(1)
    graph.connect(block, blocks.throttle(gr.sizeof_gr_complex, 10e6), sink)
    post(block, b"first")
    graph.start()
    while sum(map(len, sink.pieces)) < 300_000:
        time.sleep(0.005)
    post(block, b"second")
    finish(block)
    graph.wait()
    samples = np.concatenate(sink.pieces)
    busy = np.flatnonzero(samples)
    assert payloads_of(samples) == [b"first", b"second"]
    assert busy[0] >= 131072 < np.diff(busy).max()
    assert len(samples) - busy[-1] > 20 * 131072


RECEIVERS = {
    "receiver": lambda link: [kofdm.receiver(link)],
    "threads": lambda link: [kofdm.receiver(link, threads=2, live=True)],
    "open chain": lambda link: [
        stage(link)
        for stage in (kofdm.frame_sync, kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder)
    ],
}


@pytest.mark.parametrize("chunk", [13, 10**6])
@pytest.mark.parametrize("kind", RECEIVERS)
def test_times_follow_rx_time_and_the_count_across_an_overflow(kind, chunk):
    sent, rate, epoch = random_payloads(6, 100, seed=1), 2e6, 1_800_000_000
    whole = transmit(sent, gap=0)[0]
    length = len(whole) // 6
    cut, lost = 2 * length + 700, length
    heard = np.delete(whole, slice(cut, cut + lost))

    def time_at(sample):
        return epoch + int(0.9995 + sample / rate), (0.9995 + sample / rate) % 1

    # The second tag is a retune: its time agrees with the count.
    tags = [
        tag(at, "rx_time", time_at(true)) for at, true in [(0, 0), (900, 900), (cut, cut + lost)]
    ]
    tags += [tag(at, "rx_rate", rate) for at in (0, 900, cut)] + [tag(5, "rx_time", "nonsense")]
    stages = RECEIVERS[kind](kofdm.load_profile("siso", rate))
    frames = stamped(heard, tags, stages, chunk)
    assert [payload for payload, _ in frames] == [sent[n] for n in (0, 1, 4, 5)]
    for (_, (seconds, fraction)), n in zip(frames, (0, 1, 4, 5), strict=True):
        assert (seconds - epoch) + fraction == pytest.approx(0.9995 + n * length / rate, abs=1e-9)
        assert 0 <= fraction < 1
    assert stages[0].statistics().overflows == 1


def test_a_radio_without_a_clock_shows_an_overflow_by_repeating_itself():
    tags = [tag(at, "rx_rate", 10e6) for at in (0, 100, 200)]
    tags += [tag(at, "rx_freq", hertz) for at, hertz in [(0, 1e9), (100, 2e9), (200, 2e9)]]
    block = kofdm.receiver()
    assert stamped(transmit([b"x"])[0], tags, [block]) == [(b"x", None)]
    assert block.statistics().overflows == 1


def test_the_drop_in_stamps_its_packets():
    samples = np.pad(transmit([b"x"], "gr-ofdm", mcs="bpsk")[0], (1000, 0))
    stamps = [tag(0, "rx_time", (3, 0.5)), tag(0, "rx_rate", 1e6)]
    assert (0, "rx_time", (3, 0.501)) in tagged_stream(samples, kofdm.ofdm_rx(), stamps)[1]


def test_the_command_line_drives_stand_ins_for_a_b210(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    air = replace_usrps(monkeypatch.setattr)
    Path("data").write_bytes(PAYLOADS[1])
    radio = [
        "--profile",
        "alamouti",
        "--radio",
        "uhd:type=b200",
        "--freq",
        "2.4e9",
        "--rate",
        "2e6",
    ]
    run_in_process(monkeypatch, "tx", *radio, "--gain", "60", "--port", "TX/RX", "data")
    assert air.blocks[0].settings == {("set_samp_rate", 0): 2e6} | {
        (name, channel): value
        for name, value in [("set_center_freq", 2.4e9), ("set_gain", 60), ("set_antenna", "TX/RX")]
        for channel in (0, 1)
    }
    bursts = bursts_of(
        air.tags, sum(piece.shape[1] for piece in air.pieces), air.length_key == "packet_len"
    )
    assert len(bursts) == 9
    assert all(1000.05 < sum(when) < 1100 for _, _, when in bursts)

    run_in_process(monkeypatch, "rx", *radio, "--antennas", "2", "--json", "--payloads", "copy")
    assert Path("copy").read_bytes() == PAYLOADS[1]
    assert json.loads(capfd.readouterr().out.splitlines()[0])["rx_time"] == [7, 0.25]


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--radio=uhd:type=usrp2", "it runs at 7692307.69 Hz"),
        ("--freq=7e9", "only to 6e"),
        ("--gain=90", "from 0 to 89.75 dB"),
    ],
)
def test_a_usrp_that_cannot_follow_sends_nothing(monkeypatch, option, cause):
    air = replace_usrps(monkeypatch.setattr)
    with pytest.raises(ValueError, match=cause):
        run_in_process(
            monkeypatch, "tx", "--link-test", "--radio=uhd", "--freq=1e9", "--rate=8e6", option
        )
    assert not air.pieces


@pytest.mark.parametrize(
    ("radio", "gains"), [("uhd:type=b200", [70, 38]), ("uhd:type=usrp2", [12, 19])]
)
def test_the_default_rate_and_gains_suit_a_b210_and_an_n210(monkeypatch, capfd, radio, gains):
    air = replace_usrps(monkeypatch.setattr)
    run_in_process(monkeypatch, "tx", "--link-test", "--count=2", "--radio", radio, "--freq=1e9")
    run_in_process(monkeypatch, "rx", "--radio", radio, "--freq=1e9")
    assert "2 frames in" in capfd.readouterr().err
    assert [block.settings["set_gain", 0] for block in air.blocks] == gains


@pytest.mark.timeout(120)
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_usrp_streams_on_through_a_stall_of_20_ms(monkeypatch, capfd, antennas):
    """What the source cannot write during the stall, a real one would lose."""
    stall_samples, stalls = round(20e-3 * 10e6), []
    air = replace_usrps(monkeypatch.setattr)
    air.pieces.append(transmit(random_payloads(100, 496, seed=0)))
    make_graph = RadioInput._make_graph

    def with_stall(source, *arguments):
        graph, (usrp,) = make_graph(source, *arguments), air.blocks
        stalls.append(Stall(usrp, antennas, stall_samples))
        for antenna in range(antennas):
            graph.connect((usrp, antenna), (stalls[0], antenna))
        return graph

    monkeypatch.setattr(RadioInput, "_make_graph", with_stall)
    run_in_process(monkeypatch, "rx", "--radio=uhd", "--freq=1e9", f"--antennas={antennas}")
    assert stalls[0].held >= stall_samples
    assert "100 frames in" in capfd.readouterr().err


@pytest.mark.timeout(120)
@pytest.mark.parametrize("command", [["tx", "--link-test", "--count=1"], ["rx"]])
@pytest.mark.parametrize(("rate", "warns"), [(25e6, False), (50e6, True)])
def test_a_usrps_narrow_filter_gets_a_warning(monkeypatch, capfd, command, rate, warns):
    replace_usrps(monkeypatch.setattr)
    run_in_process(monkeypatch, *command, "--radio=uhd:type=usrp2", "--freq=1e9", f"--rate={rate}")
    assert ("filter passes 40 MHz, but the signal needs 41.41" in capfd.readouterr().err) == warns


def test_a_usrp_that_is_not_found_names_its_package_and_images(monkeypatch):
    def find_none(*_arguments):
        raise RuntimeError("LookupError: KeyError: No devices found")

    monkeypatch.setattr(uhd, "usrp_source", find_none)
    with pytest.raises(ValueError, match=r"No devices found.*uhd-host.*uhd_images_downloader"):
        run_in_process(monkeypatch, "rx", "--radio=uhd", "--freq=1e9")


def test_a_live_capture_is_dated_by_the_computer(tmp_path, monkeypatch):
    replace_usrps(monkeypatch.setattr).pieces.append(transmit([b"x"]))
    before = time.time()
    run_in_process(monkeypatch, "rx", "--radio=uhd", "--freq=1e9", f"--pcap={tmp_path}/a.pcap")
    (seconds,) = struct.unpack_from("<I", (tmp_path / "a.pcap").read_bytes(), 24)
    assert int(before) <= seconds <= time.time()


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ([], "uhd-host"),
        (["uhd_config_info", "usrp_b200_fw.hex"], "uhd_images_downloader"),
        (["uhd_config_info", "usrp_b200_fw.hex", "usrp_b210_fpga.bin"], None),
    ],
)
def test_the_doctor_notes_what_a_b210_lacks(tmp_path, monkeypatch, files, note):
    for name in files:
        (tmp_path / name).write_text(f"#!/bin/sh\necho 'Images directory: {tmp_path}'\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    notes = re.findall("(?m)^note .*", run_kofdm("doctor").stdout)
    assert [note in line for line in notes] == ([True] if note else [])
