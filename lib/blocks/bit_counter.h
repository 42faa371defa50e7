#pragma once

#include "numeric/types.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <deque>
#include <numeric>
#include <optional>
#include <span>

namespace gr::kofdm {

/// Counts the wrong bits of frames with a bad CRC, against the payloads that were sent.
class BitCounter {
public:
    std::uint64_t bits() const { return d_bits; }
    std::uint64_t errors() const { return d_errors; }

    void note_sent(std::span<const std::uint8_t> payload)
    {
        d_waiting.emplace_back(payload.begin(), payload.end());
        for (d_bytes += payload.size(); d_bytes > most_bytes;) {
            forget(1);
        }
    }

    /// Of the sent frames, only the newest `later` come after this one.
    void note_good(std::span<const std::uint8_t> payload, std::size_t later)
    {
        d_bits += 8 * payload.size();
        forget(d_waiting.size() - std::min(later, d_waiting.size()));
    }

    /// It is taken for the nearest of the next frames of its length, or if none is near for the
    /// first.
    void note_bad(std::span<const std::uint8_t> payload)
    {
        const std::size_t bits = 8 * payload.size();
        std::optional<std::pair<std::size_t, std::size_t>> best; // errors and place
        for (std::size_t place = 0; place < std::min(d_waiting.size(), most_tried); ++place) {
            if (d_waiting[place].size() == payload.size()) {
                const std::size_t errors = std::transform_reduce(
                    payload.begin(), payload.end(), d_waiting[place].begin(), std::size_t{0},
                    std::plus{}, [](unsigned a, unsigned b) { return std::popcount(a ^ b); });
                // Four standard deviations below what chance gives.
                const bool is_near = 2.0 * static_cast<double>(errors) <
                                     static_cast<double>(bits) - 4 * std::sqrt(bits);
                best = !best || (is_near && errors < best->first) ? std::pair{errors, place} : best;
            }
        }
        if (best) {
            d_bits += bits;
            d_errors += best->first;
            forget(best->second + 1);
        }
    }

private:
    static constexpr std::size_t most_bytes = std::size_t{1} << 26U;
    static constexpr std::size_t most_tried = 256;

    void forget(std::size_t count)
    {
        for (; count > 0; --count, d_waiting.pop_front()) {
            d_bytes -= d_waiting.front().size();
        }
    }

    std::deque<Bytes> d_waiting;
    std::size_t d_bytes = 0;
    std::atomic<std::uint64_t> d_bits = 0;
    std::atomic<std::uint64_t> d_errors = 0;
};

} // namespace gr::kofdm
