"""Properties of the frame headers, on the format's own bits and through a whole link."""

import numpy as np
import pytest
from gnuradio import kofdm
from gnuradio.kofdm._config.profile import core_link
from hypothesis import given, settings
from hypothesis import strategies as st
from support import waveforms
from support.links import frames_of, transmit

SCRAMBLED = kofdm.Profile(
    "gr-ofdm", mcs="psk8", gr_ofdm=kofdm.GrOfdm(bps_header=2, scramble_bits=True)
)
# The link, its rates, the count of its sequence numbers, and the bits under its check.
FORMATS = {
    "native": (
        kofdm.load_profile("siso"),
        waveforms.NATIVE_RATES + waveforms.LDPC_RATES,
        2**16,
        52,
    ),
    "wifi": (kofdm.load_profile("wifi"), list(waveforms.WIFI_RATES), 1, 18),
    "gr-ofdm": (kofdm.load_profile("gr-ofdm"), ["qpsk"], 2**12, 32),
    "scrambled": (SCRAMBLED, ["psk8"], 2**12, 32),
}
sizes = st.integers(1, 4091)


@pytest.mark.parametrize("name", FORMATS)
def test_any_header_reads_back_and_none_survives_a_wrong_bit(name):
    profile, rates, numbers, checked_bits = FORMATS[name]
    link = core_link(profile)

    @settings(max_examples=100)
    @given(st.sampled_from(rates), sizes, st.integers(0, 2**20), st.integers(0, checked_bits - 1))
    def check(mcs, size, count, wrong):
        bits = link.header_bits(mcs, size, count)
        assert link.parse_header(bits) == (mcs, size, count % numbers)
        bits[wrong] ^= 1
        assert link.parse_header(bits) is None

    check()


@pytest.mark.parametrize("name", FORMATS)
def test_any_bits_are_refused_or_name_a_frame_that_could_be_sent(name):
    profile, rates, _, _ = FORMATS[name]
    link = core_link(profile)
    valid = np.array(link.header_bits(rates[0], 1, 0))

    @settings(max_examples=300)
    @given(st.sets(st.integers(0, len(valid) - 1)))
    def check(wrong):
        if header := link.parse_header([bit ^ (n in wrong) for n, bit in enumerate(valid)]):
            mcs, size, _ = header
            assert mcs in rates
            assert 0 < profile.frame_samples(size, mcs) < 120_000

    check()


@pytest.mark.parametrize("name", FORMATS)
def test_any_frames_arrive_with_their_headers(name):
    profile, rates, numbers, _ = FORMATS[name]

    @settings(max_examples=12)
    @given(
        st.sampled_from(rates),
        st.lists(st.binary(min_size=1, max_size=300), min_size=1, max_size=3),
        st.integers(0, 100),
    )
    def check(mcs, payloads, gap):
        frames = frames_of(transmit(payloads, profile, mcs=mcs, gap=gap), profile)
        assert [(m["mcs"], m["sequence"], payload) for m, payload in frames] == [
            (mcs, n % numbers, payload) for n, payload in enumerate(payloads)
        ]

    check()


def test_the_reserved_bit_of_the_signal_field_is_ignored():
    link = core_link(kofdm.load_profile("wifi"))
    bits = link.header_bits("qpsk-3/4", 100, 0)
    bits[4], bits[17] = 1, 1 - bits[17]
    assert link.parse_header(bits) == ("qpsk-3/4", 100, 0)
