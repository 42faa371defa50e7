#pragma once

#include "receiver/reception.h"

#include <deque>

namespace gr::kofdm {

/// What a frame may ask of the budget.
struct Claim {
    std::int64_t end = 0; ///< its place in the stream
    int own_samples = 0;  ///< up to its signal's end, less those of frames that began within it
    bool is_whole = true; ///< those are all that its header promised
};

/// The work that one stream's frames may spend, as attempts.h counts it, and what they needed.
///
/// The stream earns work with each sample. A frame's allowance is set aside when it begins, and the
/// rest comes back when the frame `lag` places later begins. So no frame's allowance depends on
/// how fast the frames before it were decoded, or by how many threads.
class Budget {
public:
    /// It pays for the 101 passes that the settings can ask for, and for all of one antenna's
    /// attempts at the default ones.
    static constexpr double work_a_sample = 104;

    /// The stream earns this much more, for a second look at frames that have collided.
    static constexpr double spare_work_a_sample = 24;

    /// So many frames can be in the workers' hands at once.
    static constexpr std::size_t lag = 32;

    /// Whether `grant` has heard of the frame that is `lag` places back.
    bool is_ready() const { return d_open.size() < lag || d_open.front().is_settled; }

    /// For one frame after another, in the order of their ends.
    struct Grant {
        Allowance allowance;
        std::uint64_t number = 0;
    };
    Grant grant(const Claim& claim);

    /// In any order.
    void settle(const Grant& grant, const Reception& reception);

private:
    struct Account {
        double work = 0; ///< granted, and once it is settled, not spent
        bool is_settled = false;
        std::optional<bool> needed_model{}; ///< if the frame was read
    };

    std::deque<Account> d_open;
    std::uint64_t d_closed = 0; ///< accounts before those
    std::int64_t d_position = 0;
    double d_balance = 0;
    int d_disturbed_frames = 0; ///< in a row
};

} // namespace gr::kofdm
