#pragma once

#include "blocks/frame_search.h"

namespace gr::kofdm {

/// A search for each user on the same inputs, so that each has its own timing, CFO and level.
/// Their frames come in the order in which they end, and of two that end together the lower user's.
class UserSearches {
public:
    UserSearches(const UserFormats& formats, int antennas);

    /// As `FrameSearch::push` and `Synchronizer::finish`.
    void push(std::span<const void* const> antennas, int count, std::uint64_t first,
              const std::vector<gr::tag_t>& tags, gr::logger& log);
    void finish();

    /// The whole frame whose turn it is, until it is dropped.
    std::optional<Frame> next();
    void correct(const Frame& next, std::vector<Samples>& samples);
    void drop(const Frame& next);

    /// What tells of the stream counts once, and what tells of frames is summed.
    Statistics statistics() const;

private:
    std::map<std::optional<int>, FrameSearch> d_searches;
    std::optional<int> d_latest_user;
};

} // namespace gr::kofdm
