#include "link/synchronizer.h"

#include "numeric/sample_kernels.h"

#include <algorithm>

namespace gr::kofdm {
namespace {

/// Symbols kept behind the search: the detector's window and wait, and the acquirer's reach.
constexpr int history_symbols = 8;

} // namespace

Synchronizer::Synchronizer(const FormatPointer& format, int antennas)
    : d_format(format), d_acquirer(format->make_acquirer(antennas)),
      d_repetition(d_acquirer->repetition()), d_header_reader(format, {}, antennas),
      d_buffers(antennas, Samples(static_cast<std::size_t>(history_symbols) * format->fft_size())),
      d_begin(-count_of(d_buffers[0])), d_deaf_until(d_begin), d_busy_until(d_begin)
{
}

void Synchronizer::push(std::span<const void* const> antennas, int count)
{
    discard_old_samples();
    const auto used = static_cast<std::size_t>(d_end - d_begin);
    for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
        Samples& buffer = d_buffers[antenna];
        buffer.resize(std::max(buffer.size(), used + count));
        d_statistics.not_finite += copy_finite(
            {static_cast<const Sample*>(antennas[antenna]), static_cast<std::size_t>(count)},
            buffer.data() + used);
    }
    d_end += count;
    search();
}

void Synchronizer::discard_old_samples()
{
    std::int64_t keep =
        d_searched - static_cast<std::int64_t>(history_symbols) * d_format->fft_size();
    for (const auto& found : d_pending) {
        keep = std::min(keep, found.frame.acquisition.origin);
    }
    // Moving no more than is dropped keeps the cost of a sample constant.
    if (keep - d_begin > d_end - keep) {
        for (auto& buffer : d_buffers) {
            std::copy(buffer.begin() + (keep - d_begin), buffer.begin() + (d_end - d_begin),
                      buffer.begin());
        }
        d_begin = keep;
    }
}

void Synchronizer::search()
{
    while (true) {
        if (d_candidate) {
            if (d_candidate->needed_end > d_end || !judge(*d_candidate)) {
                return;
            }
            d_candidate.reset();
        }
        if (d_next_sum == d_sums.size()) {
            d_sums.assign((d_end - d_searched) / d_repetition.period, {});
            d_next_sum = 0;
            if (d_sums.empty()) {
                return;
            }
            for (int antenna = 0; antenna < count_of(d_buffers); ++antenna) {
                add_period_sums(at(antenna, d_searched), d_repetition.period, d_repetition.lag,
                                d_sums);
            }
        }
        d_searched += d_repetition.period;
        if (const auto guess = d_acquirer->detect(d_sums[d_next_sum++],
                                                  place_of(d_searched - d_repetition.window))) {
            d_candidate = {guess->start, guess->cfo, guess->start + d_acquirer->reach_ahead()};
        }
    }
}

Acquirer::Place Synchronizer::place_of(std::int64_t start) const
{
    if (start < d_deaf_until) {
        return Acquirer::Place::preamble;
    }
    return start < d_busy_until - d_format->fft_size() ? Acquirer::Place::frame
                                                       : Acquirer::Place::open;
}

/// Returns false if it has to wait for more samples.
bool Synchronizer::judge(Candidate& candidate)
{
    Antennas samples;
    for (int antenna = 0; antenna < count_of(d_buffers); ++antenna) {
        samples.push_back(at(antenna, candidate.start));
    }
    bool has_preamble = false;
    for (const double cfo : d_acquirer->cfo_candidates(samples, candidate.cfo)) {
        auto result = d_acquirer->acquire(samples, cfo);
        if (!result) {
            continue;
        }
        has_preamble = has_preamble || result->is_sure;
        result->acquisition.origin += candidate.start;
        Found found{{result->acquisition, {}, {}}, std::move(result->dc), 0};
        if (read_headers(found)) {
            accept(std::move(found));
            return true;
        }
        if (found.end() > d_end) {
            candidate.needed_end = found.end();
            return false;
        }
    }
    d_statistics.preambles += has_preamble ? 1 : 0;
    d_statistics.bad_headers += has_preamble ? 1 : 0;
    return true;
}

/// Leaves in `found` the length of the frame, or else that up to the header which failed or whose
/// samples have not come.
bool Synchronizer::read_headers(Found& found)
{
    Frame& frame = found.frame;
    d_layout = d_format->opening();
    for (; !d_layout.is_complete(); d_format->extend(d_layout, frame.header)) {
        found.length = d_layout.samples();
        if (found.end() > d_end) {
            return false;
        }
        correct(found, 0, found.length, d_header_samples);
        const auto header = d_header_reader.read_header(frame.acquisition, d_layout, frame.header,
                                                        d_header_samples);
        if (!header) {
            return false;
        }
        frame.header = *header;
    }
    found.length = d_layout.samples();
    return true;
}

void Synchronizer::accept(Found found)
{
    ++d_statistics.preambles;
    d_deaf_until =
        found.frame.acquisition.origin +
        std::max(d_format->preamble().samples - d_format->fft_size(), d_format->symbol_samples());
    d_busy_until = found.end();
    const auto later = std::find_if(d_pending.begin(), d_pending.end(),
                                    [&](const Found& other) { return other.end() > found.end(); });
    d_pending.insert(later, std::move(found));
}

int Synchronizer::available(const Found& found) const
{
    return static_cast<int>(std::min(found.end(), d_end) - found.frame.acquisition.origin);
}

void Synchronizer::correct(const Found& found, int first, int last, std::vector<Samples>& out) const
{
    const Acquisition& acquisition = found.frame.acquisition;
    out.resize(d_buffers.size());
    for (int antenna = 0; antenna < count_of(out); ++antenna) {
        out[antenna].resize(last - first);
        derotate({at(antenna, acquisition.origin + first), out[antenna].size()}, found.dc[antenna],
                 acquisition.gain * phasor(-acquisition.cfo * first), acquisition.cfo,
                 out[antenna].data());
    }
}

void Synchronizer::drop(std::size_t index)
{
    d_pending.erase(d_pending.begin() + static_cast<std::ptrdiff_t>(index));
}

void Synchronizer::count(Statistics& statistics) const
{
    statistics.samples = d_end;
    statistics.not_finite = d_statistics.not_finite;
    statistics.preambles = d_statistics.preambles;
    statistics.bad_headers = d_statistics.bad_headers;
    statistics.incomplete = d_pending.size();
}

const Sample* Synchronizer::at(int antenna, std::int64_t position) const
{
    return d_buffers[antenna].data() + (position - d_begin);
}

} // namespace gr::kofdm
