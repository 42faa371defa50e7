#include "stream/synchronizer.h"

#include "numeric/sample_kernels.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// Symbols kept behind the search for the detector's window and wait.
constexpr int detector_symbols = 6;

/// A frame that began more than so many FFT lengths before another has had its headers read.
constexpr int header_symbols = 9;

/// At the stream's end a frame may lack so many samples, as its timing is an estimate.
constexpr int forgiven_samples = 4;

std::int64_t least_end(const FoundFrame& found)
{
    return found.end() - std::max(found.length - found.frame.samples, forgiven_samples);
}

void insert_by_end(std::deque<FoundFrame>& frames, FoundFrame found)
{
    const auto later = std::ranges::find_if(
        frames, [&](const FoundFrame& other) { return other.end() > found.end(); });
    frames.insert(later, std::move(found));
}

} // namespace

Synchronizer::Synchronizer(const FormatPointer& format, int antennas, Use use)
    : d_format(format), d_use(use), d_validator(format, antennas),
      d_repetition(d_acquirer.repetition()),
      d_history((detector_symbols + header_symbols) * format->fft_size() + d_reader.reach_back()),
      d_horizon(format->opening().samples() + 4 * format->symbol_samples() +
                detector_symbols * format->fft_size() + d_reader.further_reach()),
      // An STF must not fill a search for tones, or its lines would pass for some.
      d_buffer(*format, antennas, d_history, std::max(format->fft_size(), 4 * d_repetition.period)),
      d_pauses(*format, d_repetition, antennas, detector_symbols * format->fft_size()),
      d_collisions(format->fft_size() / 4, format->guard_samples()), d_sums(antennas),
      d_holdoff_until(begin()), d_busy_until(begin())
{
}

void Synchronizer::push(std::span<const void* const> antennas, int count, const StreamMarks* marks)
{
    discard_old_samples();
    d_has_finished = false;
    if (d_lookahead) {
        d_lookahead->forget();
    }
    const auto next_retune = [marks, step = decimation()](std::int64_t position) {
        const auto found = marks ? marks->next_retune(step * position) : std::nullopt;
        return found ? std::optional(*found / step) : found;
    };
    for (int first = 0; first < count;) {
        auto retune = next_retune(end());
        if (retune == end()) {
            d_buffer.forget_tones();
            d_pauses.note_retune(end());
            retune = next_retune(end() + 1);
        }
        const auto length = static_cast<int>(
            retune ? std::min<std::int64_t>(*retune - end(), count - first) : count - first);
        AntennaRows rows{};
        std::ranges::transform(antennas, rows.begin(), [first](const void* row) {
            return static_cast<const Sample*>(row) + first;
        });
        d_buffer.append(rows, length);
        first += length;
    }
    search();
}

void Synchronizer::finish()
{
    d_has_finished = true;
    if (d_lookahead) {
        d_lookahead->forget();
    }
    const int padding = d_reader.further_reach();
    d_buffer.pad(padding);
    if (d_candidate && has_readable_candidate() && validate(*d_candidate, end() + padding)) {
        d_candidate.reset();
    }
    for (FoundFrame& found : d_pending) {
        // No MPDU ends within a body's STF, its training and its own header.
        const int first_mpdu = found.payload_start + 5 * d_format->symbol_samples();
        if (found.frame.header.is_aggregate && least_end(found) > end() &&
            available(found) > first_mpdu) {
            found.frame.heard = found.length = available(found);
        }
    }
    std::ranges::sort(d_pending, {}, [](const FoundFrame& found) {
        return std::pair(found.end(), found.frame.acquisition.origin);
    });
}

bool Synchronizer::has_readable_candidate() const
{
    return d_candidate && d_candidate->start + d_acquirer.reach_ahead() <= end();
}

bool Synchronizer::would_gain_by_finish() const
{
    return (d_buffer.antennas() > 1 && has_readable_candidate()) ||
           (!d_pending.empty() && least_end(d_pending.front()) <= end());
}

void Synchronizer::discard_old_samples()
{
    std::int64_t keep =
        std::min({d_searched - d_history, d_collisions.begin().value_or(end()), d_kept_from});
    keep = d_use == Use::second_look ? keep : std::min(keep, d_pauses.begin());
    for (const auto& found : d_pending) {
        keep = std::min({keep, found.overlap_start, found.frame.acquisition.start()});
    }
    for (const auto& found : d_unread) {
        keep = std::min(keep, found.frame.acquisition.start());
    }
    while (!d_sure_frames.empty() && d_sure_frames.front().acquisition.origin < keep) {
        d_sure_frames.pop_front();
    }
    d_buffer.discard_before(keep);
}

/// A new filter reaches back over a preamble that the detector may be in.
void Synchronizer::review_pauses()
{
    const std::int64_t earliest =
        d_searched - detector_symbols * std::int64_t{d_format->fft_size()};
    if (d_sheds) {
        d_pauses.note_unknown_frames(d_searched);
    }
    if (d_pauses.review(d_buffer, d_searched, earliest)) {
        std::ranges::for_each(d_sums, &std::vector<PeriodSums>::clear);
        d_next_sum = 0;
        d_powers_before.clear();
    }
}

void Synchronizer::search()
{
    do { // NOLINT(*-do-while): each round ends in the search for the next candidate
        if (d_candidate) {
            if (d_candidate->needed_end > end() || !validate(*d_candidate, end())) {
                return;
            }
            d_candidate.reset();
        }
        if (d_searched >= d_pauses.next_review() && d_use != Use::second_look) {
            review_pauses();
        }
    } while (d_use == Use::whole_channel ? follow_leads() : detect());
}

/// Goes on to the next candidate or review. False if it has to wait for more samples.
bool Synchronizer::detect()
{
    const int antennas = d_buffer.antennas();
    if (d_next_sum == d_sums[0].size()) {
        const std::int64_t periods = (d_buffer.settled() - d_searched) / d_repetition.period;
        for (int antenna = 0; antenna < antennas; ++antenna) {
            d_sums[antenna].assign(periods, {});
            add_period_sums(held().at(antenna, d_searched), d_repetition.period, d_repetition.lag,
                            d_sums[antenna]);
        }
        d_next_sum = 0;
        if (periods == 0) {
            return false;
        }
        if (d_lookahead) {
            d_lookahead->look_ahead(d_sums, d_searched, held());
        }
    }
    std::array<PeriodSums, max_antennas> period;
    const std::int64_t review = d_pauses.next_review();
    do { // NOLINT(*-do-while): a second look passes over its reviews
        for (int antenna = 0; antenna < antennas; ++antenna) {
            period[antenna] = d_sums[antenna][d_next_sum];
        }
        ++d_next_sum;
        d_searched += d_repetition.period;
        if (const auto guess = d_acquirer.detect(std::span(period).first(antennas),
                                                 place_of(d_searched - d_repetition.window))) {
            d_candidate = Candidate::of(*guess, d_acquirer);
        }
    } while (!d_candidate && d_searched < review && d_next_sum < d_sums[0].size());
    return true;
}

/// The same for a whole channel. A frame in one half is no pause, and one in both is a candidate.
bool Synchronizer::follow_leads()
{
    if (const auto lead = d_leads.take_before(d_searched - Leads::spread)) {
        d_led_header = lead->header;
        if (lead->header) {
            d_candidate = Candidate::of({lead->start, lead->cfo}, d_acquirer);
        } else { // The other half's frame may go on for longer.
            d_busy_until = std::max(d_busy_until, lead->end);
            d_pauses.note_frame(lead->start - d_format->guard_samples(),
                                d_busy_until + d_format->guard_samples());
        }
        return true;
    }
    const bool goes_on =
        d_searched + d_repetition.period <= std::min(d_led_until, d_buffer.settled());
    d_searched += goes_on ? d_repetition.period : 0;
    return goes_on;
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
        validation = d_validator.validate(candidate, held(), readable_end, d_led_header);
    }
    if (validation->found) {
        accept(std::move(*validation->found), validation->has_body);
        return true;
    }
    candidate.needed_end = validation->needed_end;
    if (candidate.needed_end > end()) {
        return false;
    }
    if (validation->has_preamble || d_led_header) { // A half has seen the frame, and left it to us.
        ++d_statistics.preambles;
        ++d_statistics.bad_headers;
    }
    return true;
}

void Synchronizer::shed(const Candidate& candidate)
{
    ++d_statistics.preambles;
    ++d_statistics.dropped;
    d_holdoff_until = candidate.start + reach_of_stfs(*d_format);
}

std::string_view Synchronizer::unread_kind(const Frame& frame, bool has_body) const
{
    if (!frame.header.unread.empty() || !has_body) {
        return frame.header.unread;
    }
    if (frame.header.mcs.two_streams && d_buffer.antennas() < 2) {
        return "streams";
    }
    return d_use == Use::block ? "open_chain" : "";
}

void Synchronizer::accept(FoundFrame found, bool has_body)
{
    const bool is_handed_over = d_whole && lead_to(found);
    d_statistics.preambles += is_handed_over ? 0 : 1;
    // A late antenna shows the same preamble again.
    const int skew = d_buffer.antennas() > 1 ? PreambleReader::longest_skew : 0;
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
    if (d_latest->is_sure) {
        if (d_sure_frames.empty() || d_sure_frames.back().acquisition.origin < d_latest->origin) {
            d_sure_frames.push_back({*d_latest, found.frame.samples});
        }
        // A guard on each side covers its echoes, and the error of its timing.
        d_pauses.note_frame(d_latest->origin - d_format->guard_samples(),
                            found.end() + d_format->guard_samples());
    }
    for (int antenna = 0; antenna < d_buffer.antennas(); ++antenna) {
        d_unused[antenna] += d_latest->antennas[antenna].weight == 0 ? 1 : 0;
    }
    if (is_handed_over) {
        return;
    }
    Header& header = found.frame.header;
    header.unread = unread_kind(found.frame, has_body);
    found.frame.said = d_format->describe(header);
    if (!header.unread.empty()) {
        ++d_statistics.unread[std::string(header.unread)];
        if (d_use == Use::receiver || d_use == Use::whole_channel) {
            insert_by_end(d_unread, std::move(found));
        }
        return;
    }
    note_power_before(found, held());
    // Of so many frames, one has begun in a pause.
    constexpr std::size_t floor_frames = 4;
    d_powers_before.push_front(found.power_before);
    d_powers_before.resize(std::min(d_powers_before.size(), floor_frames));
    found.floor = std::ranges::min(d_powers_before);
    found.frame.filter = d_buffer.filter_at(d_latest->origin + found.payload_start);
    found.overlap_start = std::max<std::int64_t>(
        d_latest->origin - header_symbols * std::int64_t{d_format->fft_size()}, begin());
    for (const FoundFrame& other : d_pending) {
        // One that ends sooner may have been handed over already, depending on the stream's cuts.
        if (other.end() > d_latest->origin + d_horizon) {
            found.began_in_frame = true;
            found.overlap_start = std::min(found.overlap_start,
                                           other.frame.acquisition.origin - d_format->fft_size());
        }
    }
    insert_by_end(d_pending, std::move(found));
}

/// True if the frame fills the whole channel.
bool Synchronizer::lead_to(const FoundFrame& found)
{
    const Acquisition& own = found.frame.acquisition;
    Lead lead{2 * own.origin, 2 * found.end(), own.cfo / 2, own.power / own.noise, {}};
    if (const Header& header = found.frame.header; header.mcs.is_wide) {
        lead.header = d_whole->d_format->adopt(header);
    }
    if (own.is_sure || lead.header) {
        d_whole->d_leads.add(lead);
    }
    return lead.header.has_value();
}

void Synchronizer::retract(bool is_unread, std::size_t index)
{
    --d_statistics.preambles;
    if (!is_unread) {
        drop(index);
        return;
    }
    const std::string kind(d_unread[index].frame.header.unread);
    if (--d_statistics.unread[kind] == 0) {
        d_statistics.unread.erase(kind);
    }
    d_unread.erase(d_unread.begin() + static_cast<std::ptrdiff_t>(index));
}

std::int64_t Synchronizer::known_until() const
{
    return d_has_finished ? end()
                          : d_searched - detector_symbols * std::int64_t{d_format->fft_size()};
}

bool Synchronizer::has_whole_frame(int further) const
{
    if (d_pending.empty()) {
        return false;
    }
    const FoundFrame& found = d_pending.front();
    return (d_has_finished ? least_end(found) : found.end() + further) <= end();
}

Claim Synchronizer::take_samples(std::vector<Samples>& out)
{
    FoundFrame& found = d_pending.front();
    const Claim claim = find_signal_end(*d_format, found, held(), d_sure_frames, d_horizon);
    const int wanted = found.frame.heard.value_or(found.length) + 2 * d_format->step_samples();
    correct(found, 0, std::min(wanted, found.length), out);
    if (d_use == Use::receiver || d_use == Use::whole_channel) {
        d_collisions.examine(found, out);
    }
    return claim;
}

std::optional<CollisionWatch::Stretch> Synchronizer::whole_collision()
{
    const auto stretch = d_collisions.whole_stretch(held(), d_has_finished);
    const bool waits =
        stretch && !d_pending.empty() &&
        (d_has_finished ? least_end(d_pending[0]) : d_pending[0].end()) <= stretch->end;
    return waits ? std::nullopt : stretch;
}

Frame Synchronizer::take_collision(CollisionWatch::Stretch stretch, std::vector<Samples>& out) const
{
    Frame place;
    const std::int64_t first = place.acquisition.origin = std::max<std::int64_t>(stretch.begin, 0);
    place.samples = static_cast<int>(std::min(stretch.end, end()) - first);
    place.filter = d_buffer.filter_at(stretch.end - 1);
    out.resize(d_buffer.antennas());
    for (int antenna = 0; antenna < d_buffer.antennas(); ++antenna) {
        out[antenna].assign(held().at(antenna, first), held().at(antenna, first + place.samples));
        const Sample* input = d_buffer.input_at(antenna, first);
        place.raw.insert(place.raw.end(), input, input + place.samples);
    }
    return place;
}

void Synchronizer::copy_input(std::int64_t first, int count, Samples& out) const
{
    out.assign(static_cast<std::size_t>(d_buffer.antennas()) * count, {});
    for (int antenna = 0; antenna < d_buffer.antennas(); ++antenna) {
        std::copy_n(d_buffer.input_at(antenna, first),
                    std::clamp<std::int64_t>(end() - first, 0, count),
                    out.begin() + std::ptrdiff_t{antenna} * count);
    }
}

std::vector<double> Synchronizer::powers(const FoundFrame& found) const
{
    const Acquisition& acquisition = found.frame.acquisition;
    std::vector<double> result;
    for (int antenna = 0; antenna < d_buffer.antennas(); ++antenna) {
        const std::int64_t origin = acquisition.origin + acquisition.antennas[antenna].delay;
        const std::int64_t first = origin + std::max(acquisition.span.first, 0);
        result.push_back(mean_power(
            {d_buffer.input_at(antenna, first),
             d_buffer.input_at(
                 antenna,
                 std::min(origin + found.frame.heard.value_or(found.frame.samples), end()))}));
    }
    return result;
}

int Synchronizer::available(const FoundFrame& found) const
{
    return found.length - static_cast<int>(std::max<std::int64_t>(found.end() - end(), 0));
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
    statistics.samples = end();
    statistics.not_finite = d_buffer.not_finite();
    statistics.preambles = d_statistics.preambles;
    statistics.bad_headers = d_statistics.bad_headers;
    statistics.dropped = d_statistics.dropped;
    statistics.unread = d_statistics.unread;
    statistics.incomplete = d_pending.size();

    statistics.nulled_db = d_pauses.filter() ? d_pauses.filter()->depth_db() : 0;

    std::vector<double> tones = d_buffer.tones();
    // Several antennas hear one tone.
    std::sort(tones.begin(), tones.end());
    const auto is_same = [&](double a, double b) { return (b - a) * d_format->fft_size() < 0.05; };
    tones.erase(std::unique(tones.begin(), tones.end(), is_same), tones.end());
    for (const double frequency : tones) {
        statistics.tones_hz.push_back(frequency * sample_rate);
    }
    for (int antenna = 0; d_latest && antenna < d_buffer.antennas(); ++antenna) {
        statistics.antenna_delays.push_back(d_latest->antennas[antenna].delay);
        statistics.antenna_unused.push_back(d_unused[antenna]);
    }
}

} // namespace gr::kofdm
