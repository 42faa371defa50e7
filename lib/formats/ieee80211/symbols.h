// What the frames of every amendment of IEEE 802.11 share.
#pragma once

#include "formats/frame_format.h"

namespace gr::kofdm {

constexpr int service_bits = 16;

/// Of the STF and the LTF at an FFT index, for a field of so many subcarriers of unit power.
Sample stf_value(int fft_index, int subcarriers);
float ltf_value(int fft_index);

/// The four pilots' places in a band.
std::vector<int> pilot_subcarriers(std::span<const int> band);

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
