#include "link/found_frame.h"

#include "numeric/sample_kernels.h"

namespace gr::kofdm {

void FoundFrame::correct(const HeldSamples& held, int first, int last,
                         std::vector<Samples>& out) const
{
    const Acquisition& acquisition = frame.acquisition;
    out.resize(held.antennas.size());
    for (int antenna = 0; antenna < count_of(out); ++antenna) {
        out[antenna].resize(last - first);
        const AntennaTrim& trim = acquisition.antennas[antenna];
        derotate({held.at(antenna, acquisition.origin + trim.delay + first), out[antenna].size()},
                 dc[antenna], trim.weight * acquisition.gain * phasor(-acquisition.cfo * first),
                 acquisition.cfo, out[antenna].data());
    }
}

} // namespace gr::kofdm
