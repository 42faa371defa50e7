#include "stream/synchronizer.h"

#include "numeric/sample_kernels.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// Symbols kept behind the search for the detector's window and wait.
constexpr int detector_symbols = 6;

/// No frame ends within them, so waiting for them delays none.
int first_blocks_of(const FrameFormat& format, int block)
{
    const int shortest = format.opening().samples() + format.symbol_samples();
    return std::min(shortest / block, ToneCanceller::window_blocks);
}

/// At the stream's end a frame may lack so many samples, as its timing is an estimate.
constexpr int forgiven_samples = 4;

std::int64_t least_end(const FoundFrame& found)
{
    return found.end() - std::max(found.length - found.frame.samples, forgiven_samples);
}

} // namespace

Synchronizer::Synchronizer(const FormatPointer& format, int antennas, bool passes_bodies)
    : d_format(format), d_passes_bodies(passes_bodies), d_validator(format, antennas),
      d_repetition(d_acquirer.repetition()),
      d_history(detector_symbols * format->fft_size() + d_reader.reach_back()),
      d_buffers(antennas, Samples(d_history)), d_inputs(antennas), d_cleaned_until(antennas),
      d_begin(-d_history), d_sums(antennas), d_holdoff_until(d_begin), d_busy_until(d_begin)
{
    // An STF must not fill a search for tones, or its lines would pass for some.
    const int block = std::max(format->fft_size(), 4 * d_repetition.period);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        d_cancellers.emplace_back(block, first_blocks_of(*format, block));
    }
}

void Synchronizer::push(std::span<const void* const> antennas, int count, const StreamMarks* marks)
{
    discard_old_samples();
    d_has_finished = false;
    if (d_lookahead) {
        d_lookahead->forget();
    }
    for (int first = 0; first < count;) {
        auto retune = marks ? marks->next_retune(d_end) : std::nullopt;
        if (retune == d_end) {
            std::ranges::for_each(d_cancellers, &ToneCanceller::restart);
            retune = marks->next_retune(d_end + 1);
        }
        const auto length = static_cast<int>(
            retune ? std::min<std::int64_t>(*retune - d_end, count - first) : count - first);
        for (int antenna = 0; antenna < count_of(antennas); ++antenna) {
            take(antenna, {static_cast<const Sample*>(antennas[antenna]) + first,
                           static_cast<std::size_t>(length)});
        }
        d_end += length;
        first += length;
    }
    search();
}

void Synchronizer::take(int antenna, std::span<const Sample> samples)
{
    const auto used = static_cast<std::size_t>(d_end - d_begin);
    Samples& buffer = d_buffers[antenna];
    buffer.resize(std::max(buffer.size(), used + samples.size()));
    d_statistics.not_finite += copy_finite(samples, buffer.data() + used);
    if (d_cancellers[antenna].clean(std::span(buffer).subspan(used, samples.size()))) {
        d_cleaned_until[antenna] = d_end + count_of(samples);
    }
    Samples& input = d_inputs[antenna];
    if (d_cleaned_until[antenna] <= d_begin) {
        input.clear();
        return;
    }
    if (input.empty()) {
        input.assign(buffer.data(), buffer.data() + used);
    }
    input.resize(buffer.size());
    copy_finite(samples, input.data() + used);
}

void Synchronizer::finish()
{
    d_has_finished = true;
    if (d_lookahead) {
        d_lookahead->forget();
    }
    const int padding = d_reader.further_reach();
    for (Samples& buffer : d_buffers) {
        buffer.resize(d_end - d_begin);
        buffer.resize(buffer.size() + padding);
    }
    if (has_readable_candidate() && validate(*d_candidate, d_end + padding)) {
        d_candidate.reset();
    }
    for (FoundFrame& found : d_pending) {
        // No MPDU ends within a body's STF, its training and its own header.
        const int first_mpdu = found.payload_start + 5 * d_format->symbol_samples();
        if (found.frame.header.is_aggregate && least_end(found) > d_end &&
            available(found) > first_mpdu) {
            found.frame.heard = found.length = available(found);
        }
    }
    std::ranges::stable_sort(d_pending, {}, &FoundFrame::end);
}

bool Synchronizer::has_readable_candidate() const
{
    return d_candidate && d_candidate->start + d_acquirer.reach_ahead() <= d_end;
}

bool Synchronizer::would_gain_by_finish() const
{
    return (d_buffers.size() > 1 && has_readable_candidate()) ||
           (!d_pending.empty() && least_end(d_pending.front()) <= d_end);
}

void Synchronizer::discard_old_samples()
{
    std::int64_t keep = d_searched - d_history;
    for (const auto& found : d_pending) {
        keep = std::min({keep, found.frame.acquisition.origin, found.frame.acquisition.start()});
    }
    while (!d_preambles.empty() && d_preambles.front().origin < keep) {
        d_preambles.pop_front();
    }
    // Moving no more than is dropped keeps the cost of a sample constant.
    if (keep - d_begin > d_end - keep) {
        for (auto* buffers : {&d_buffers, &d_inputs}) {
            for (Samples& buffer : *buffers) {
                if (!buffer.empty()) {
                    std::copy(buffer.begin() + (keep - d_begin), buffer.begin() + (d_end - d_begin),
                              buffer.begin());
                }
            }
        }
        d_begin = keep;
    }
}

void Synchronizer::search()
{
    const int antennas = count_of(d_buffers);
    std::array<PeriodSums, max_antennas> period;
    std::int64_t settled = d_end;
    for (const auto& canceller : d_cancellers) {
        settled = std::min(settled, d_end - canceller.unsettled());
    }
    while (true) {
        if (d_candidate) {
            if (d_candidate->needed_end > d_end || !validate(*d_candidate, d_end)) {
                return;
            }
            d_candidate.reset();
        }
        if (d_next_sum == d_sums[0].size()) {
            for (int antenna = 0; antenna < antennas; ++antenna) {
                d_sums[antenna].assign((settled - d_searched) / d_repetition.period, {});
                add_period_sums(held().at(antenna, d_searched), d_repetition.period,
                                d_repetition.lag, d_sums[antenna]);
            }
            d_next_sum = 0;
            if (d_sums[0].empty()) {
                return;
            }
            if (d_lookahead) {
                d_lookahead->look_ahead(d_sums, d_searched, held());
            }
        }
        for (int antenna = 0; antenna < antennas; ++antenna) {
            period[antenna] = d_sums[antenna][d_next_sum];
        }
        ++d_next_sum;
        d_searched += d_repetition.period;
        if (const auto guess = d_acquirer.detect(std::span(period).first(antennas),
                                                 place_of(d_searched - d_repetition.window))) {
            d_candidate = Candidate::of(*guess, d_acquirer);
        }
    }
}

Acquirer::Place Synchronizer::place_of(std::int64_t start) const
{
    if (start < d_holdoff_until) {
        return Acquirer::Place::preamble;
    }
    return d_sheds || start < d_busy_until - d_format->fft_size() ? Acquirer::Place::frame
                                                                  : Acquirer::Place::open;
}

/// Returns false if it has to wait for more samples.
bool Synchronizer::validate(Candidate& candidate, std::int64_t readable_end)
{
    if (d_sheds) {
        shed(candidate);
        return true;
    }
    auto validation = d_lookahead ? d_lookahead->take(candidate) : std::nullopt;
    if (!validation) {
        validation = d_validator.validate(candidate, held(), readable_end);
    }
    if (validation->found) {
        accept(std::move(*validation->found), validation->has_body);
        return true;
    }
    candidate.needed_end = validation->needed_end;
    if (candidate.needed_end > d_end) {
        return false;
    }
    if (validation->has_preamble) {
        ++d_statistics.preambles;
        ++d_statistics.bad_headers;
    }
    return true;
}

void Synchronizer::shed(const Candidate& candidate)
{
    ++d_statistics.preambles;
    ++d_statistics.dropped;
    // A body's STF, if there is one, follows four symbols after the preamble.
    const int body_stf = d_format->any_body() ? 5 * d_format->symbol_samples() : 0;
    d_holdoff_until = candidate.start + d_format->preamble_reach() + body_stf;
}

std::string_view Synchronizer::unread_kind(const Frame& frame, bool has_body) const
{
    if (!frame.header.unread.empty() || !has_body) {
        return frame.header.unread;
    }
    if (frame.header.mcs.two_streams && d_buffers.size() < 2) {
        return "streams";
    }
    return d_passes_bodies ? "" : "open_chain";
}

void Synchronizer::accept(FoundFrame found, bool has_body)
{
    ++d_statistics.preambles;
    // A late antenna shows the same preamble again.
    const int skew = d_buffers.size() > 1 ? PreambleReader::longest_skew : 0;
    const int preamble = d_format->preamble_reach();
    d_holdoff_until =
        found.frame.acquisition.origin +
        std::max(preamble, std::min(preamble + skew, found.length - d_format->fft_size()));
    if (has_body) { // It begins with an STF too.
        d_holdoff_until =
            found.frame.acquisition.origin + found.payload_start + d_format->symbol_samples();
    }
    d_busy_until = found.end();
    d_latest = found.frame.acquisition;
    if (d_latest->is_sure &&
        (d_preambles.empty() || d_preambles.back().origin < d_latest->origin)) {
        d_preambles.push_back(*d_latest);
    }
    for (int antenna = 0; antenna < count_of(d_buffers); ++antenna) {
        d_unused[antenna] += d_latest->antennas[antenna].weight == 0 ? 1 : 0;
    }
    if (const auto kind = unread_kind(found.frame, has_body); !kind.empty()) {
        ++d_statistics.unread[std::string(kind)];
        return;
    }
    note_power_before(found, held());
    const auto later =
        std::find_if(d_pending.begin(), d_pending.end(),
                     [&](const FoundFrame& other) { return other.end() > found.end(); });
    d_pending.insert(later, std::move(found));
}

bool Synchronizer::has_whole_frame(int further) const
{
    if (d_pending.empty()) {
        return false;
    }
    const FoundFrame& found = d_pending.front();
    return (d_has_finished ? least_end(found) : found.end() + further) <= d_end;
}

Claim Synchronizer::take_samples(std::vector<Samples>& out)
{
    // A preamble that began so long ago has been found, however the stream was cut.
    const int horizon = d_format->opening().samples() + 4 * d_format->symbol_samples() +
                        detector_symbols * d_format->fft_size() + d_reader.further_reach();
    FoundFrame& found = d_pending.front();
    const Claim claim = find_signal_end(*d_format, found, held(), d_preambles, horizon);
    const int wanted = found.frame.heard.value_or(found.length) + 2 * d_format->step_samples();
    correct(found, 0, std::min(wanted, found.length), out);
    return claim;
}

void Synchronizer::copy_input(const FoundFrame& found, int count, Samples& out) const
{
    const std::int64_t first = found.frame.first_sample();
    out.assign(d_buffers.size() * count, {});
    for (int antenna = 0; antenna < count_of(d_buffers); ++antenna) {
        std::copy_n(input_at(antenna, first), std::min<std::int64_t>(count, d_end - first),
                    out.begin() + std::ptrdiff_t{antenna} * count);
    }
}

std::vector<double> Synchronizer::powers(const FoundFrame& found) const
{
    const Acquisition& acquisition = found.frame.acquisition;
    std::vector<double> result;
    for (int antenna = 0; antenna < count_of(d_buffers); ++antenna) {
        const std::int64_t origin = acquisition.origin + acquisition.antennas[antenna].delay;
        const std::int64_t first = origin + std::max(acquisition.span.first, 0);
        result.push_back(mean_power(
            {input_at(antenna, first),
             input_at(antenna,
                      std::min(origin + found.frame.heard.value_or(found.frame.samples), d_end))}));
    }
    return result;
}

int Synchronizer::available(const FoundFrame& found) const
{
    return found.length - static_cast<int>(std::max<std::int64_t>(found.end() - d_end, 0));
}

void Synchronizer::correct(const FoundFrame& found, int first, int last,
                           std::vector<Samples>& out) const
{
    found.correct(held(), first, last, out);
}

void Synchronizer::drop(std::size_t index)
{
    d_pending.erase(d_pending.begin() + static_cast<std::ptrdiff_t>(index));
}

void Synchronizer::count(Statistics& statistics, double sample_rate) const
{
    statistics.samples = d_end;
    statistics.not_finite = d_statistics.not_finite;
    statistics.preambles = d_statistics.preambles;
    statistics.bad_headers = d_statistics.bad_headers;
    statistics.dropped = d_statistics.dropped;
    statistics.unread = d_statistics.unread;
    statistics.incomplete = d_pending.size();

    std::vector<double> tones;
    for (const auto& canceller : d_cancellers) {
        canceller.append_frequencies(tones);
    }
    // Several antennas hear one tone.
    std::sort(tones.begin(), tones.end());
    const auto is_same = [&](double a, double b) { return (b - a) * d_format->fft_size() < 0.05; };
    tones.erase(std::unique(tones.begin(), tones.end(), is_same), tones.end());
    for (const double frequency : tones) {
        statistics.tones_hz.push_back(frequency * sample_rate);
    }
    for (int antenna = 0; d_latest && antenna < count_of(d_buffers); ++antenna) {
        statistics.antenna_delays.push_back(d_latest->antennas[antenna].delay);
        statistics.antenna_unused.push_back(d_unused[antenna]);
    }
}

const Sample* Synchronizer::input_at(int antenna, std::int64_t position) const
{
    return d_inputs[antenna].empty() ? held().at(antenna, position)
                                     : d_inputs[antenna].data() + (position - d_begin);
}

} // namespace gr::kofdm
