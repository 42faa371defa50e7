"""`kofdm rx --user all`, and what it writes."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import kofdm
from gnuradio.kofdm._cli.rx_users import UserCounts
from matplotlib.image import imread
from support.links import run_kofdm

DATA = np.random.default_rng(0).bytes(1003)
LINK = kofdm.load_profile("ofdma")
RECEIVE = ("rx", "--profile", "ofdma", "--user", "all")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(DATA)


def sent(*arguments):
    run_kofdm("tx", "--profile", "ofdma", "--payload-size", 100, *arguments, "a.cf32")
    return np.fromfile("a.cf32", np.complex64)


def test_every_output_says_whose_each_frame_is():
    sent("data")  # The last payload is short, so its frame ends before the others of its round.
    outputs = "--payloads copy --pcap a.pcap --channels a.npz --annotations b.sigmf-meta"
    result = run_kofdm(*RECEIVE, "--json", *outputs.split(), "--picture", "a.png", "a.cf32")
    frames = [json.loads(line) for line in result.stdout.splitlines()]
    assert (frames[8]["user"], len(frames)) == (2, 11)
    for frame in frames:
        first = 100 * (4 * frame["sequence"] + frame["user"])
        assert bytes.fromhex(frame["payload"]) == DATA[first : first + 100]
    assert Path("copy").read_bytes() == DATA
    assert "warning" not in result.stderr
    assert "user 2: 3 frames, user 3: 2 frames" in result.stderr

    capture = Path("a.pcap").read_bytes()
    assert struct.unpack_from("<I", capture, 20) == (148,)
    at = 24
    for frame in frames:
        packet = bytes([frame["user"]]) + bytes.fromhex(frame["payload"])
        assert capture[at + 8 :].startswith(struct.pack("<II", len(packet), len(packet)) + packet)
        at += 16 + len(packet)

    with np.load("a.npz") as channels:
        assert list(channels["user"]) == [frame["user"] for frame in frames]
        assert list(channels["carriers_3"]) == list(range(14, 27))

    marks = sigmf.fromfile("b.sigmf-meta").get_annotations()
    assert len(marks) == 11
    for mark in marks:
        band = LINK.bands[int(mark["core:label"].removeprefix("user ")[0])]
        edges = [mark[f"core:freq_{side}_edge"] / 156250 for side in ("lower", "upper")]
        assert edges == pytest.approx([band[0] - 0.5, band[-1] + 0.5], abs=0.05)
    assert imread("a.png").shape[0] == 4 * 528


def test_marks_are_in_the_order_of_their_starts():
    long = sent("--user", 0, "--count", 1, "--mcs", "bpsk-1/2", "data")
    short = sent("--user", 3, "--count", 1, "--mcs", "qam16-1/2", "data")
    long[2000 : 2000 + len(short)] += 2 * short
    long.tofile("a.cf32")
    result = run_kofdm(*RECEIVE, "--annotations", "b.sigmf-meta", "a.cf32")
    assert [line[-6:] for line in result.stdout.splitlines()] == ["user 3", "user 0"]
    marks = json.loads(Path("b.sigmf-meta").read_text())["annotations"]
    assert [mark["core:label"][:6] for mark in marks] == ["user 0", "user 3"]


def test_a_file_that_one_user_sent_comes_back_and_the_default_points_to_all():
    sent("--user", 2, "data")
    said = run_kofdm(*RECEIVE, "--payloads", "copy", "a.cf32").stderr
    assert Path("copy").read_bytes() == DATA
    assert "nothing of user 0 or 1 or 3" in said and "gap" not in said
    result = run_kofdm("rx", "--profile", "ofdma", "a.cf32")
    assert not result.stdout and "--user all" in result.stderr


def test_the_link_test_counts_each_users_losses():
    first, second = (sent("--link-test", "--user", u, "--count", 5).reshape(5, -1) for u in (0, 2))
    second[1:3] = 0
    (first + second).tofile("a.cf32")
    said = run_kofdm(*RECEIVE, "--link-test", "a.cf32").stderr
    for user, counts in enumerate(["5 received, 0", "0 received, 0", "3 received, 2"]):
        assert f"link test: user {user}: {counts} lost" in said


@pytest.mark.parametrize(
    ("arrivals", "warning"),
    [
        ("10 00 20 11 01", ""),
        ("00", ""),
        ("00 10 20 01 21 02 12", "1 gap"),
        ("00 10 20 01 21", "1 gap"),
        ("00 10 20 01 02", "2 gaps"),
        ("00 20", "nothing of user 1"),
        ("00 10 20 01 11 21 02 12 22 00", ""),
    ],
)
def test_what_the_dealt_payloads_lack_gets_a_warning(arrivals, warning):
    """Each arrival is a user and its frame's number, which counts modulo 3."""
    counts = UserCounts(range(3), 3)
    for user, sequence in arrivals.split():
        counts.add({"user": int(user), "sequence": int(sequence)})
    assert [each.endswith(warning) for each in counts.payload_warnings()] == [True] * bool(warning)


def test_another_word_for_the_user_is_refused():
    assert "nor 'all'" in run_kofdm("rx", "--user", "every", "a.cf32", status=2).stderr
