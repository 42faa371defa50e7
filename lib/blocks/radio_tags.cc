#include "blocks/radio_tags.h"

#include "blocks/log.h"
#include "blocks/messages.h"

namespace gr::kofdm {
namespace {

/// A radio's first tags lie within so many samples, even behind a long filter.
constexpr std::int64_t opening_samples = 256;

/// Radios round a rate to what their clocks can make, by less than this share.
constexpr double rate_rounding = 1e-3;

std::optional<double> number_of(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value))) {
        return pmt::to_double(value);
    }
    return std::nullopt;
}

} // namespace

void RadioTags::read(const std::vector<gr::tag_t>& tags, std::int64_t shift, gr::logger& log)
{
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");
    double rate = 0;
    for (auto tag = tags.begin(); tag != tags.end(); ++tag) {
        const std::int64_t position = static_cast<std::int64_t>(tag->offset) + shift;
        if (const auto time = tag->key == time_key() ? time_of(tag->value) : std::nullopt) {
            d_first_tagged = std::min(d_first_tagged, position);
            d_marks.note_time(position, *time);
        } else if (tag->key == frequency_key) {
            d_first_tagged = std::min(d_first_tagged, position);
            if (d_marks.note_frequency(position, number_of(tag->value))) {
                d_retuned_at = position;
            }
        } else if (tag->key == rate_key) {
            rate = number_of(tag->value).value_or(0);
        }
        // A sample's `rx_rate` is judged last, by its other tags.
        if (tag + 1 == tags.end() || tag[1].offset != tag->offset) {
            note_rate(position, std::exchange(rate, 0), log);
        }
    }
}

void RadioTags::note_rate(std::int64_t position, double rate, gr::logger& log)
{
    if (!(rate >= 1 && rate < 1e12)) {
        return;
    }
    const auto earlier = std::exchange(d_tagged_rate, rate);
    if (earlier == rate) {
        // A radio without a clock only repeats its settings after an overflow.
        if (!d_marks.has_time() && position != d_retuned_at) {
            d_marks.note_overflow();
        }
        return;
    }
    if (std::abs(rate / d_link_rate - 1) < rate_rounding) {
        d_resampling = 1;
    } else if (!earlier && (position < opening_samples || position == d_first_tagged) &&
               !d_trusts_first_rate) {
        d_resampling = d_link_rate / rate;
        if (d_marks.has_time()) {
            log_line(log, spdlog::level::warn,
                     "the stream's first rx_rate is not the block's sample_rate, which times and "
                     "frequencies follow");
        }
    }
    d_marks.note_rate(position, rate * d_resampling);
}

} // namespace gr::kofdm
