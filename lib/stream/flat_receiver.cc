#include "stream/flat_receiver.h"

#include "modem/flat_training.h"
#include "numeric/sample_kernels.h"

namespace gr::kofdm {

FlatReceiver::FlatReceiver(const FlatLink& link, const TrackerConfig& config)
    : d_tracker(SpaceTimeCode(link.code), link.alphabet, config), d_search(link, config.antennas),
      d_training(flat_training(link)), d_antennas(config.antennas),
      d_noise_variance(config.noise_variance)
{
}

void FlatReceiver::push(std::span<const void* const> antennas, int count, bool keep_training,
                        FlatOutput& out)
{
    const std::int64_t old = d_position - d_search.period_samples() - d_begin;
    if (old > end() - d_begin - old) {
        d_samples.erase(d_samples.begin(), d_samples.begin() + old * d_antennas);
        d_begin += old;
    }
    const std::size_t added = static_cast<std::size_t>(count) * d_antennas;
    d_samples.resize(d_samples.size() + added);
    Sample* fresh = d_samples.data() + d_samples.size() - added;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const auto* in = static_cast<const Sample*>(antennas[antenna]);
        for (std::ptrdiff_t n = 0; n < count; ++n) {
            fresh[n * d_antennas + antenna] = in[n];
        }
    }
    copy_finite({fresh, added}, fresh);

    d_period_starts.clear();
    while (d_state == State::searching ? search()
           : d_state == State::data    ? decode(out)
                                       : train(keep_training, out)) {
    }
}

bool FlatReceiver::jump_to_mark(std::int64_t before)
{
    if (d_marks.empty() || d_marks.front() >= before) {
        return false;
    }
    d_position = d_marks.front();
    d_marks.pop_front();
    d_is_marked = true;
    d_state = State::checked;
    return true;
}

bool FlatReceiver::search()
{
    if (jump_to_mark(d_position + d_search.reach())) {
        return true;
    }
    if (d_position + d_search.reach() > end()) {
        return false;
    }
    const auto offset = d_search.find(samples(d_position, d_search.reach()).data());
    d_position += offset.value_or(d_search.period_samples());
    if (offset) {
        ++d_searches;
        d_tracker.forget();
        d_state = State::checked;
    }
    return true;
}

bool FlatReceiver::train(bool keep_training, FlatOutput& out)
{
    const int length = d_search.training_samples();
    if (jump_to_mark(d_position + length)) {
        return true;
    }
    if (d_position + length > end()) {
        return false;
    }
    const auto received = samples(d_position, length);
    if (d_state == State::training && !d_is_marked &&
        d_search.is_missing(received.data(), d_noise_variance)) {
        // After lost samples the training has come early.
        d_position -= d_search.period_samples() / 2;
        d_state = State::searching;
        return true;
    }
    FlatOutput unused;
    d_recoveries += d_tracker.train(received, d_training, keep_training ? out : unused) ? 1 : 0;
    d_period_starts.push_back(out.labels.size());
    d_period_end = d_position + d_search.period_samples();
    d_position += length;
    d_state = State::data;
    return true;
}

bool FlatReceiver::decode(FlatOutput& out)
{
    const int slots = d_tracker.code().slots();
    const std::int64_t last =
        std::min({end(), d_period_end, d_marks.empty() ? end() : d_marks.front()});
    const std::int64_t count = (last - d_position) / slots * slots;
    d_tracker.decode(samples(d_position, count), out);
    d_position += count;
    if (d_position == d_period_end) {
        d_state = State::training;
        return true;
    }
    return jump_to_mark(d_position + slots);
}

std::span<const Sample> FlatReceiver::samples(std::int64_t position, std::int64_t count) const
{
    return std::span(d_samples).subspan((position - d_begin) * d_antennas, count * d_antennas);
}

} // namespace gr::kofdm
