#include "stream/found_frame.h"

#include "numeric/sample_kernels.h"

namespace gr::kofdm {

void FoundFrame::correct(const HeldSamples& held, int first, int last,
                         std::vector<Samples>& out) const
{
    const Acquisition& acquisition = frame.acquisition;
    out.resize(held.antennas.size());
    for (int antenna = 0; antenna < count_of(out); ++antenna) {
        out[antenna].resize(last - first);
        const AntennaCalibration& calibration = acquisition.antennas[antenna];
        const std::int64_t start = acquisition.origin + calibration.delay + first;
        const auto count = std::clamp<std::int64_t>(held.end - start, 0, last - first);
        if (count > 0) {
            const double cfo = acquisition.cfo_of(antenna);
            derotate({held.at(antenna, start), static_cast<std::size_t>(count)}, dc[antenna],
                     calibration.weight * acquisition.gain * phasor(-cfo * first), cfo,
                     out[antenna].data());
        }
        std::fill(out[antenna].begin() + count, out[antenna].end(), Sample{});
    }
}

} // namespace gr::kofdm
