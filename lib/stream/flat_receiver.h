#pragma once

#include "estimation/flat/flat_tracker.h"
#include "sync/flat_training_search.h"

#include <deque>

namespace gr::kofdm {

/// Runs a flat tracker on a stream. How the stream is cut makes no difference.
///
/// Marks say where a training begins. Until the first, it is searched for, and searched for again
/// whenever it is not where the period puts it.
class FlatReceiver {
public:
    FlatReceiver(const FlatLink& link, const TrackerConfig& config);

    const FlatTracker& tracker() const { return d_tracker; }

    /// Says that a training begins at this sample of the next `push`. Marks come in order.
    void mark(int sample) { d_marks.push_back(end() + sample); }

    /// Takes the next samples of each antenna, and appends what they give to `out`.
    /// With `keep_training` the channel is given for the training's codewords too.
    void push(std::span<const void* const> antennas, int count, bool keep_training,
              FlatOutput& out);

    /// Where the periods began in the labels of the latest `push`.
    const std::vector<std::size_t>& period_starts() const { return d_period_starts; }

    std::uint64_t searches() const { return d_searches; }
    std::uint64_t recoveries() const { return d_recoveries; }

private:
    enum class State { searching, training, checked, data };

    // Each returns false if it has to wait for samples.
    bool search();
    bool train(bool keep_training, FlatOutput& out);
    bool decode(FlatOutput& out);

    bool jump_to_mark(std::int64_t before);
    std::int64_t end() const { return d_begin + count_of(d_samples) / d_antennas; }
    std::span<const Sample> samples(std::int64_t position, std::int64_t count) const;

    FlatTracker d_tracker;
    FlatTrainingSearch d_search;
    Samples d_training;
    int d_antennas;
    double d_noise_variance;

    Samples d_samples; ///< [time][antenna]
    std::int64_t d_begin = 0;
    std::int64_t d_position = 0;
    std::int64_t d_period_end = 0;
    State d_state = State::searching;
    bool d_is_marked = false;
    std::deque<std::int64_t> d_marks;
    std::vector<std::size_t> d_period_starts;
    std::uint64_t d_searches = 0;
    std::uint64_t d_recoveries = 0;
};

} // namespace gr::kofdm
