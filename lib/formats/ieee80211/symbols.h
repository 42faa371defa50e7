// What the frames of every amendment of IEEE 802.11 share.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

constexpr int service_bits = 16;

// In samples at 20 MS/s.
constexpr int legacy_symbol = 80;
constexpr int he_fft_size = 256;

constexpr int space_time_streams(Mcs mcs)
{
    return mcs.two_streams || mcs.stbc ? 2 : 1;
}

/// The extended range sends its training 3 dB stronger than the rest.
constexpr float training_gain(Mcs mcs)
{
    return mcs.extended_range ? std::numbers::sqrt2_v<float> : 1;
}

/// 1 for +, −1 for − and 0 for 0.
constexpr float sign_value(char sign)
{
    return sign == '+' ? 1.0F : sign == '-' ? -1.0F : 0.0F;
}

/// The FFT indices from `inner` to `outer` on both sides of the centre.
std::vector<int> mirrored_band(int inner, int outer);

/// An FFT index of 40 MHz, counted from the centre of its half.
constexpr int within_half(int fft_index)
{
    return fft_index < 0 ? fft_index + 32 : fft_index - 32;
}

/// Of the STF and the LTF at an FFT index, for a field of so many subcarriers of unit power.
Sample stf_value(int fft_index, int subcarriers);
float ltf_value(int fft_index);

/// The places in a band of those FFT indices that it has, and of all its others.
std::vector<int> places_in(std::span<const int> band, std::span<const int> fft_indices);
std::vector<int> other_places(std::span<const int> band, std::span<const int> places);

/// Where the interleaver puts a symbol's `bit`: two permutations of `columns` columns (17.3.5.7).
int interleaved(int bit, int depth, int subcarriers, int columns);

/// What enters the encoder: the SERVICE field, the PSDU and the padding, scrambled, and any tail.
Bits scrambled_data(const Coding& coding, const Header& header, unsigned service,
                    std::span<const std::uint8_t> psdu);

/// The scrambler's first state, with x⁷ in bit 6. The standard forbids 0, but it occurs.
int seed_of(std::span<const std::uint8_t> bits);

/// The PSDU's `length` bytes.
Bytes descrambled_psdu(std::span<const std::uint8_t> bits, int length);

} // namespace gr::kofdm
