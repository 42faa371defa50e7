#include "stream/bonded_channel.h"

namespace gr::kofdm {
namespace {

/// A frame leaks through the filter into the other half, 50 dB or more below itself. A real frame
/// that is 35 dB below its neighbour drowns in that one's side lobes.
constexpr double ghost_share = 3e-4;

double level_of(const FoundFrame& found)
{
    const Acquisition& own = found.frame.acquisition;
    return own.power / (own.gain * own.gain);
}

} // namespace

BondedChannel::BondedChannel(Synchronizer& whole, Synchronizer& lower, Synchronizer& upper,
                             int antennas)
    : d_whole(whole), d_halves{&lower, &upper}, d_splitters(antennas)
{
    for (int half = 0; half < 2; ++half) {
        d_halves[half]->serve(whole);
        d_samples[half].resize(antennas);
    }
}

void BondedChannel::push(std::span<const void* const> antennas, int count, const StreamMarks& marks,
                         bool is_last)
{
    d_has_finished = is_last;
    for (std::size_t antenna = 0; antenna < antennas.size(); ++antenna) {
        d_splitters[antenna].split(
            {static_cast<const Sample*>(antennas[antenna]), static_cast<std::size_t>(count)},
            is_last, d_samples[0][antenna], d_samples[1][antenna]);
    }
    for (int half = 0; half < 2; ++half) {
        std::array<const void*, max_antennas> rows{};
        std::ranges::transform(d_samples[half], rows.begin(),
                               [](const Samples& own) { return own.data(); });
        d_halves[half]->push(std::span(rows).first(antennas.size()), count_of(d_samples[half][0]),
                             &marks);
        if (is_last) {
            d_halves[half]->finish();
        }
    }
    d_whole.note_halves(2 * std::min(d_halves[0]->known_until(), d_halves[1]->known_until()),
                        2 * std::min(d_halves[0]->begin(), d_halves[1]->begin()));
    d_whole.push(antennas, count, &marks);
    if (is_last) {
        d_whole.finish();
    }
}

double BondedChannel::centre_of(const Synchronizer& search) const
{
    return &search == &d_whole ? 0 : &search == d_halves[0] ? -0.25 : 0.25;
}

int BondedChannel::wait_of(const Synchronizer& search) const
{
    return &search == &d_whole ? 2 * one_instant + HalfSplitter::delay : one_instant;
}

bool BondedChannel::knows_twin(const Synchronizer& search, const FoundFrame& found) const
{
    return &search == &d_whole || d_has_finished ||
           other_half(search).known_until() > found.frame.acquisition.origin + one_instant;
}

BondedChannel::Twin BondedChannel::find_twin(Synchronizer& search, bool is_unread)
{
    if (&search == &d_whole) {
        return Twin::none;
    }
    Synchronizer& other = other_half(search);
    const FoundFrame& found = is_unread ? search.unread().front() : search.pending().front();
    const Header& header = found.frame.header;
    const std::deque<FoundFrame>& others = is_unread ? other.unread() : other.pending();
    const auto twin = std::ranges::find_if(others, [&](const FoundFrame& each) {
        return std::abs(each.frame.acquisition.origin - found.frame.acquisition.origin) <=
                   one_instant &&
               each.frame.header.notes.announced == header.notes.announced;
    });
    if (twin == others.end()) {
        return Twin::none;
    }
    if (level_of(found) < ghost_share * level_of(*twin)) {
        search.retract(is_unread, 0);
        return Twin::retracted;
    }
    const bool is_ghost = level_of(*twin) < ghost_share * level_of(found);
    const Header& copy = twin->frame.header;
    if (is_ghost || (is_unread && copy.notes.signal == header.notes.signal)) {
        other.retract(is_unread, twin - others.begin());
        return is_ghost ? Twin::none : Twin::merged;
    }
    const bool is_legacy = header.mcs.amendment == Amendment::none;
    return !is_unread && is_legacy && copy.mcs == header.mcs && twin == others.begin() &&
                   other.has_whole_frame()
               ? Twin::pending
               : Twin::none;
}

} // namespace gr::kofdm
