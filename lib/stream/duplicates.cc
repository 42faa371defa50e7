#include "stream/duplicates.h"

#include <numeric>

namespace gr::kofdm {
namespace {

const Bytes& bytes_of(const Reception& reception)
{
    return reception.is_whole ? reception.payloads.begin()->second : reception.unchecked;
}

bool hold_the_same(const Reception& one, const Reception& other)
{
    // Of the bytes of a copy whose CRC has failed. Other data reach 1 in 256.
    constexpr double least_equal_share = 0.3;
    const Bytes& first = bytes_of(one);
    const Bytes& second = bytes_of(other);
    if ((one.is_whole && other.is_whole) || first.size() != second.size()) {
        return first == second;
    }
    const int equal = std::transform_reduce(first.begin(), first.end(), second.begin(), 0,
                                            std::plus{}, std::equal_to{});
    return equal > least_equal_share * count_of(first);
}

} // namespace

std::optional<ReadFrame> as_duplicate(const ReadFrame& one, const ReadFrame& other)
{
    if (!hold_the_same(one.reception, other.reception)) {
        return std::nullopt;
    }
    const auto quality = [](const ReadFrame& half) {
        return std::pair(half.reception.is_whole, half.reception.report.snr_db);
    };
    ReadFrame both = quality(one) >= quality(other) ? one : other;
    Frame& frame = both.frame;
    frame.header.mcs.is_wide = true;
    std::ranges::transform(one.frame.powers, other.frame.powers, frame.powers.begin(), std::plus{});
    ChannelAxes& axes = both.reception.axes;
    axes.centre = (frame.offset_hz < 0 ? -1 : 1) * axes.fft_size / 2;
    for (Sample& value : both.reception.channel) { // The transmitter has turned the upper half.
        value *= axes.centre > 0 ? Sample{0, -1} : 1;
    }
    if (frame.frequency_hz) {
        *frame.frequency_hz -= frame.offset_hz;
    }
    frame.centre = frame.offset_hz = 0;
    return both;
}

std::optional<std::size_t> fingerprint_of(const Frame& frame, const Reception& reception)
{
    if (frame.decimation == 1 || frame.header.mcs.amendment != Amendment::none ||
        !reception.is_whole) {
        return std::nullopt;
    }
    const Bytes& bytes = bytes_of(reception);
    return std::hash<std::string_view>{}(
        {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

} // namespace gr::kofdm
