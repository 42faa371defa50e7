#include "blocks/radio_tags.h"

#include "blocks/log.h"
#include "blocks/messages.h"

namespace gr::kofdm {

void RadioTags::read(const std::vector<gr::tag_t>& tags, std::uint64_t first, std::int64_t begin,
                     std::int64_t end, gr::logger& log)
{
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");
    d_clock.forget_before(begin);
    const auto position_of = [&](const gr::tag_t& tag) {
        return end + static_cast<std::int64_t>(tag.offset - first);
    };
    // A sample's `rx_rate` is judged last, by its other tags.
    for (const auto& tag : tags) {
        if (const auto time = tag.key == time_key() ? time_of(tag.value) : std::nullopt) {
            d_overflows += d_clock.note(position_of(tag), *time, d_sample_rate) ? 1 : 0;
        } else if (tag.key == frequency_key && pmt::is_real(tag.value)) {
            note_frequency(position_of(tag), pmt::to_double(tag.value));
        }
    }
    for (const auto& tag : tags) {
        if (tag.key == rate_key && pmt::is_real(tag.value)) {
            note_rate(position_of(tag), pmt::to_double(tag.value), log);
        }
    }
}

void RadioTags::note_frequency(std::int64_t position, double frequency)
{
    if (d_tagged_frequency != frequency) {
        d_retuned_at = position;
    }
    d_tagged_frequency = frequency;
}

/// A radio without a clock only repeats its settings after an overflow.
void RadioTags::note_rate(std::int64_t position, double rate, gr::logger& log)
{
    if (d_tagged_rate == rate) {
        d_overflows += !d_clock.is_set() && position != d_retuned_at ? 1 : 0;
    } else if (d_follows_rx_rate) {
        d_sample_rate = rate >= 1 && rate < 1e12 ? rate : d_sample_rate;
    } else if (std::abs(rate / d_sample_rate - 1) > 1e-3 && d_clock.is_set()) {
        log_line(log, spdlog::level::warn,
                 "the stream's rx_rate is not the block's sample_rate, which times and frequencies "
                 "follow");
    }
    d_tagged_rate = rate;
}

} // namespace gr::kofdm
