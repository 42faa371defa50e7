// The order in which a receiver tries to read a header or a payload. docs/receiver.md has the same
// list as a table.
#pragma once

#include <gnuradio/kofdm/link_config.h>

#include <array>
#include <optional>
#include <vector>

namespace gr::kofdm {

/// How exact an attempt's channel estimate is.
enum class Estimate {
    held,        ///< one pass under the preamble's
    rough,       ///< one approximate pass
    rough_first, ///< the turbo loop, whose first passes are rough
    exact,       ///< the turbo loop
};

/// What an attempt takes the disturbance to be.
enum class Disturbance {
    white,         ///< noise of one variance, and no replica
    local,         ///< the same, but for the steps on which the samples show an impulse or a burst
    modelled,      ///< learned from each pass, starting from the motion that the pilots showed
    modelled_slow, ///< the same, starting from slow fading, as it may have spoilt the pilots
};

struct Attempt {
    Estimate estimate = Estimate::exact;
    Disturbance disturbance = Disturbance::white;
    bool is_smooth = true;        ///< the channel, across the subcarriers
    std::optional<int> antenna{}; ///< the only one that is used
    /// The first full attempt in white noise. What it leaves is searched for a disturbance, and it
    /// describes a frame that no attempt reads.
    bool is_main = false;
    int passes = 1; ///< at most

    bool is_modelled() const { return disturbance >= Disturbance::modelled; }
    bool operator==(const Attempt&) const = default;
};

/// What the waveform, the settings and the estimator allow.
struct Abilities {
    bool can_hold = false;
    std::optional<Estimate> rough{}; ///< `rough_first` if the decoder can lead on from it
    bool can_retry = true;           ///< a CRC steers the receiver
    bool can_model = true;
    bool can_leave_antennas_out = true;
    int passes = 1; ///< of the turbo loop in white noise
    int modelled_passes = 1;
};

/// All that is known of a field before an attempt.
struct FieldEvidence {
    Abilities abilities;
    bool is_header = false;

    // From the preamble and the pilots.
    bool is_sure = true;                            ///< that this is a frame
    bool is_smooth = true;                          ///< by the header and the training
    bool may_be_smooth = false;                     ///< one of those two says so
    std::array<float, max_antennas> antenna_snrs{}; ///< 0 for one that is not used
    bool held_suffices = false;
    bool moves_slowly = true;
    bool expects_disturbance = false; ///< as the frames before, or the preamble, show one
    bool has_disturbed_steps = false; ///< by the samples; `held` may be tried before the search

    // From the attempts so far.
    std::vector<Attempt> failed;
    bool is_below_capacity = false;
    bool shows_disturbance = false;
    double work_left = 0; ///< for each sample
};

/// Work is counted in exact passes in white noise over one sample. This is one pass's, a sample.
double work_of_a_pass(const Attempt& attempt);

/// For each sample, enough for the held estimate and one pass of the loop.
constexpr double least_work = 1.25;

/// None if all are tried, or if the work that is left pays for no pass.
std::optional<Attempt> next_attempt(const FieldEvidence& evidence);

/// Whether the attempts that remain depend on `shows_disturbance`.
bool heeds_disturbance(FieldEvidence evidence);

} // namespace gr::kofdm
