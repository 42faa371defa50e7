"""802.11ax, and 802.11 at 40 MHz, against outside waveforms and the standard's own rules."""

import json
import os

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._simulation import receive
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal
from support import wifi_modes as modes
from support.links import ROOT, gaussian, with_cfo, with_noise
from support.wifi_modes import named, narrow, on_two_antennas, wide

VECTORS = ROOT.parent / "shared/vectors-ax-and-40"
needs_shared = pytest.mark.skipif(
    not VECTORS.exists() and not os.environ.get("CI"),
    reason="the outside waveforms are not in ../shared",
)
CHOICES = ("ltf", "guard_us", "midamble", "extension_us", "ru")

# The samples that depend on what a transmitter may choose: the padding bits and the LDPC parity
# that covers them, the extension, VHT-SIG-A's addresses, and the beam before the body.
FREE = {
    "he-0+dcm": [(800, 3520), (3600, None)],  # Each symbol has a bit that is left over.
    "he-7": [(1680, None)],
    "he-3x2": [(1904, None)],
    "he-11+ldpc": [(1680, None)],
    "he-5+stbc+ldpc": [(1552, None)],
    "he-9x2+ldpc": [(0, 640), (2080, None)],
    "he-1+ldpc+dcm+er": [(5648, 6464), (6608, None)],
    "he-0+er": [(3920, None)],
    "ht-13+40+sgi": [],
    "vht-4+stbc+40": [(800, 1120)],
    "vht-9+ldpc+40": [(800, 1120)],
    "qam16-1/2+40": [],
}


def vector(name):
    entry = json.loads((VECTORS / "vectors.json").read_text())[name]
    paths = [VECTORS / f"{name.replace('/', '_')}.{n}.cf32" for n in range(entry["antennas"])]
    payloads = [
        bytes((7 * i + j) % 256 for i in range(n)) for j, n in enumerate(entry["mpdu_bytes"])
    ]
    choices = {key: entry[key] for key in CHOICES if key in entry}
    return np.array([np.fromfile(path, np.complex64) for path in paths]), payloads, choices


@needs_shared
@pytest.mark.parametrize("name", FREE)
def test_an_independent_transmitters_frame_decodes(name):
    samples, payloads, choices = vector(name)
    ways = [samples, on_two_antennas(samples)] + ([samples.sum(0)] if "stbc" in name else [])
    for heard in ways:
        frames = kofdm.receive(heard, narrow() if choices else wide(), details=True)
        assert named(frames) == [(name, payload) for payload in payloads]
        assert frames[0].samples == samples.shape[1]
        assert {key: getattr(frames[0], key) for key in choices} == choices
        assert frames[0].channel.shape[-1] == choices.get("ru", 52 if "qam" in name else 114)


@needs_shared
@pytest.mark.parametrize("name", FREE)
def test_our_frame_is_the_independent_transmitters(name):
    samples, payloads, choices = vector(name)
    link = narrow(**choices) if choices else wide()
    # The 93rd frame has that scrambler.
    sent = kofdm.transmit(payloads * 93, link, mcs=name, gap=0, aggregate=len(payloads))
    assert sent.shape[1] == 93 * samples.shape[1]
    error = abs(sent[:, -samples.shape[1] :] - samples)
    for first, end in FREE[name]:
        error[:, first:end] = 0
    assert error.max() < 1e-5


@needs_shared
def test_a_symbol_with_a_bit_left_over_differs_in_that_bit_alone():
    samples, payloads, choices = vector("he-0+dcm")
    sent = kofdm.transmit(payloads * 93, narrow(**choices), mcs="he-0+dcm", gap=0)
    symbols = (sent[0, -samples.shape[1] :] - samples[0])[800:3520].reshape(10, 272)
    assert (abs(np.fft.fft(symbols[:, 16:])) > 1e-3).sum(1).max() <= 2


def through_multipath(sent, rng):
    """To two antennas. The direct paths keep two streams apart."""
    taps = gaussian(rng, 2, len(sent), 4) * [0.1, 0.2, 0.1, 0.05]
    taps[..., 0] += modes.MIXING[:, : len(sent)]
    return np.array([sum(map(signal.lfilter, own, [1] * len(sent), sent)) for own in taps])


@pytest.mark.parametrize(("link", "names"), [(narrow(), modes.HE), (wide(), modes.WIDE)])
def test_every_mode_passes(link, names):
    rng = np.random.default_rng(1)
    sent = [(name, rng.bytes(int(rng.integers(1, 300)))) for name in names]
    pieces = [through_multipath(kofdm.transmit([data], link, mcs=mcs), rng) for mcs, data in sent]
    assert named(kofdm.receive(with_noise(np.hstack(pieces), 46, rng), link)) == sent


CHOSEN = st.builds(
    lambda training, **others: dict(ltf=training[0], guard_us=training[1], **others),
    st.sampled_from(modes.TRAININGS),
    midamble=st.sampled_from([0, 10, 20]),
    extension_us=st.sampled_from([0, 4, 8, 12, 16]),
    ru=st.sampled_from([106, 242]),
)
OLDER = [*modes.LEGACY, "ht-0", "ht-12+sgi", "vht-7+stbc+ldpc"]


def drawn_frames(*families):
    names = st.one_of(*map(st.sampled_from, families))
    sizes = st.lists(st.integers(1, 250), min_size=1, max_size=3)
    return st.lists(st.tuples(names, sizes, CHOSEN, st.integers(0, 300)), min_size=1, max_size=5)


def check_mixture(frames, make_link, seed):
    rng = np.random.default_rng(seed)
    sent, pieces = [], []
    for mcs, sizes, choices, gap in frames:
        assume(modes.can_send(mcs, choices["ltf"], choices["guard_us"]))
        payloads = [rng.bytes(size * (1 if "+er" in mcs else 4)) for size in sizes]
        samples = kofdm.transmit(payloads, make_link(**choices), mcs=mcs, aggregate=3, gap=40 + gap)
        pieces.append(with_cfo(through_multipath(samples, rng), rng.uniform(-0.7, 0.7)))
        sent += [(mcs, payload) for payload in payloads]
    heard = with_noise(np.hstack(pieces), 46, rng)
    assert named(kofdm.receive(heard, make_link())) == sent


@settings(max_examples=120)
@given(drawn_frames(modes.HE, OLDER), st.integers(0, 2**32))
def test_any_mixture_with_older_frames_passes(frames, seed):
    check_mixture(frames, narrow, seed)


@settings(max_examples=80)
@given(drawn_frames(modes.WIDE, modes.HE, OLDER), st.integers(0, 2**32))
def test_any_mixture_passes_in_a_wide_channel(frames, seed):
    check_mixture(frames, lambda **he: wide(("lower", "upper")[he.get("ltf", 0) % 2], **he), seed)


@pytest.mark.parametrize("mcs", ["he-0+dcm", "he-1+stbc+ldpc", "he-0x2+ldpc"])
def test_every_length_around_a_midamble_passes(mcs):
    link, rng = narrow(ltf=1, midamble=10, extension_us=16), np.random.default_rng(2)
    payloads = [rng.bytes(size) for size in range(20, 720 if "ldpc" in mcs else 200, 4)]
    heard = with_noise(on_two_antennas(kofdm.transmit(payloads, link, mcs=mcs)), 25, rng)
    assert [frame.payload for frame in kofdm.receive(heard, link)] == payloads


@pytest.mark.parametrize(
    ("link", "mcs", "counts"),
    [(narrow(), "he-11+ldpc", [8, 2]), (wide(), "vht-9+ldpc+40+sgi", [11, 2])],
)
def test_the_largest_aggregates_pass(link, mcs, counts):
    rng = np.random.default_rng(3)
    payloads = [rng.bytes(11450) for _ in range(sum(counts))]
    sent = kofdm.transmit(payloads, link, mcs=mcs, aggregate=64)
    frames = kofdm.receive(with_noise(sent, 42, rng), link)
    assert [frame.payload for frame in frames] == payloads
    assert [frame.ampdu_count for frame in frames if frame.ampdu_index == 0] == counts
    assert frames[0].samples <= 5.484e-3 * link.sample_rate


@pytest.mark.parametrize("mcs", ["he-3", "he-3+stbc+ldpc", "he-4x2+ldpc+dcm"])
@pytest.mark.parametrize("is_at_the_end", [False, True])
def test_an_aggregate_that_breaks_off_keeps_its_first_mpdus(mcs, is_at_the_end):
    rng = np.random.default_rng(4)
    payloads = [rng.bytes(1000) for _ in range(10)]
    sent = kofdm.transmit(payloads, narrow(ltf=1, midamble=10), mcs=mcs, aggregate=10, gap=0)
    heard = on_two_antennas(sent)[:, : int(0.67 * sent.shape[1])]
    heard = np.pad(heard, ((0, 0), (0, 0 if is_at_the_end else sent.shape[1])))
    frames = kofdm.receive(with_noise(heard, 28, rng), narrow())
    assert [frame.payload for frame in frames] == payloads[:6]


def test_a_recording_may_lack_the_packet_extension():
    sent = kofdm.transmit([b"abc" * 50], narrow(extension_us=16), mcs="he-5", gap=0)
    (frame,) = kofdm.receive(sent[:, :-320], narrow(), bad_frames=True)
    assert (frame.payload, frame.checksum_ok) == (b"abc" * 50, True)


def test_more_streams_than_antennas_and_the_open_chain_are_counted():
    sent = [kofdm.transmit([b"abc"], narrow(), mcs=mcs).sum(0) for mcs in ("he-0x2", "he-0")]
    block, sync = kofdm.receiver("wifi"), kofdm.frame_sync("wifi")
    receive([np.concatenate(sent)], block)
    stages = [kofdm.demodulator, kofdm.estimator, kofdm.frame_decoder]
    receive([np.concatenate(sent)], sync, *(make("wifi") for make in stages))
    assert (block.statistics().unread, block.statistics().frames) == ({"streams": 1}, 1)
    assert sync.statistics().unread == {"streams": 1, "open_chain": 1}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        *(
            (lambda mcs=mcs: kofdm.transmitter("wifi", mcs=mcs), "he-0 to he-11")
            for mcs in ("he-12", "he-10", "he-2+dcm", "he-3+er", "he-0+40", "he-0+sgi", "he-0x2+er")
        ),
        (lambda: kofdm.transmitter("wifi", mcs="ht-0+dcm"), "in that order"),
        (lambda: kofdm.transmitter("wifi", mcs="ht-0+40"), "needs the profile wifi-40"),
        (lambda: kofdm.transmitter("siso", mcs="qpsk-1/2+40"), "native frame has no mcs"),
        (lambda: kofdm.transmitter("wifi", mcs="qam1024-3/4"), "802.11 has no mcs"),
        (lambda: kofdm.transmitter(narrow(ltf=4), mcs="he-0+dcm"), "cannot send he-0"),
        (lambda: narrow(ltf=1, guard_us=1.6), "he.ltf and he.guard_us"),
        (lambda: narrow(midamble=5), "he.midamble"),
        (lambda: narrow(extension_us=5), "he.extension_us"),
        (lambda: narrow(ru=52), "he.ru"),
        (lambda: narrow(bss_color=64), "he.bss_color"),
        (lambda: kofdm.Profile(he=kofdm.He(ltf=1)), "he needs the format wifi"),
        (lambda: wide("middle"), "primary"),
        (lambda: narrow().frame_samples(6000, "he-0"), "longer than 802.11"),
        (lambda: kofdm.frame_sync("wifi-40"), "wifi-40 takes the Transmitter and the Receiver"),
        (lambda: kofdm.receiver("wifi-40", prior=kofdm.Prior.exponential(4)), "takes no prior"),
    ],
)
def test_what_the_standard_lacks_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
