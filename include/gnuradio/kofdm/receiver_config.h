// How a receiver estimates. docs/reference/python.md has each field.
#pragma once

#include <gnuradio/kofdm/flat_config.h>
#include <gnuradio/kofdm/table.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::kofdm {

/// What a data subcarrier tells the smoother.
enum class Method {
    ep,         ///< expectation propagation
    ep_light,   ///< soft symbols, whose variance counts as noise
    em,         ///< the papers' EM with soft symbols
    em_hard,    ///< the papers' EM with hard decisions
    pilots,     ///< nothing
    held,       ///< nothing, and the preamble's estimate stands for the whole frame
    em_matched, ///< as em, but a KSP block is judged by its paper's matched filter
};

/// The order of detection and smoothing.
enum class Schedule {
    tracking,       ///< one forward run that detects from its own predictions, then as cyclic
    cyclic,         ///< from the pilots alone, then detection and smoothing in turn
    helix,          ///< all iterations at each step of the forward run, then the backward run
    forward,        ///< as helix, without the backward run
    cyclic_forward, ///< as cyclic, without the backward run
};

/// What is known of the channel beforehand: the paths' gains are `mixing` x, for a state x.
struct ChannelPrior {
    std::vector<double> delays; ///< of the paths, in samples
    Table mixing;               ///< (links × paths) × states; a link is an antenna pair
    /// x[t+1] = F x[t] + u with Cov u = Q and Cov x[0] = Π₀. If empty, x is white and of unit
    /// power, and moves as `order` and the Doppler frequency say. On arrays, F and Q may each
    /// stack as many matrices as there are moves from one step to the next.
    Table transition, process, initial;
    int rank = 0; ///< if positive, keeps so many eigenvectors and counts the others as noise
};

struct EstimatorConfig {
    Method method = Method::ep;
    Schedule schedule = Schedule::tracking;
    int iterations = 8;
    /// Iteration stops once the estimate's squared change is below this share of the noise.
    double tolerance = 0.005;
    int window = 0; ///< steps that are smoothed together; 0 for the whole frame
    bool use_prefix = false;
};

class EstimatorFunction;

struct ReceiverConfig {
    EstimatorConfig estimator;
    int order = 2; ///< of the channel's dynamics
    // Each is measured on every frame unless it is given.
    std::optional<double> doppler_hz;
    std::optional<double> snr_db;
    std::optional<int> delay_span; ///< samples from the first path to the last
    std::optional<ChannelPrior> prior;
    bool decoder_in_loop = true;
    bool stop_on_checksum = true;
    std::optional<Tracker> tracker; ///< for a single carrier, in place of the smoother
    std::shared_ptr<EstimatorFunction> user_estimator{}; ///< set by Python's `estimator`
    bool assume_white_noise = false; ///< as the papers do: no attempt models a disturbance
};

struct Concurrency {
    int threads = 0;   ///< that decode; 0 for one, or in live mode for one on each core
    bool live = false; ///< shed work rather than hold up the input
};

} // namespace gr::kofdm
