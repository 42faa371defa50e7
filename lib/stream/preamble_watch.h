#pragma once

#include "stream/stream_buffer.h"
#include "sync/acquirer.h"

#include <bitset>

namespace gr::kofdm {

/// A frame whose preamble was missed looks like a jammer, and its filter would null all frames from
/// the same place. This looks for the proof: a preamble in the input that the filter finds
/// ordinary.
class PreambleWatch {
public:
    PreambleWatch(const Numerology& numerology, const Acquirer::Repetition& repetition);

    /// It will read no sample before this one.
    void restart(std::int64_t position);
    std::int64_t begin() const { return d_next - d_reach; }

    /// The search must call `finds_one` once it has come this far, which is before it detects.
    std::int64_t next() const { return d_next; }
    bool finds_one(const StreamBuffer& buffer, const WhiteningFilter& filter,
                   std::int64_t searched);

private:
    double periodicity(const StreamBuffer& buffer) const;

    int d_lag, d_window, d_reach;
    std::int64_t d_next = 0;     ///< the next window's end
    std::bitset<16> d_repeating; ///< of the latest windows
};

} // namespace gr::kofdm
