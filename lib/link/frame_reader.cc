#include "link/frame_reader.h"

#include "link/body_receiver.h"
#include "link/flat_frame_receiver.h"
#include "link/frame_receiver.h"

namespace gr::kofdm {

std::unique_ptr<FrameReader> make_frame_reader(const FormatPointer& format,
                                               const ReceiverConfig& config, int antennas)
{
    if (format->is_single_carrier()) {
        return std::make_unique<FlatFrameReceiver>(format, config, antennas);
    }
    if (format->any_body()) {
        return std::make_unique<BodyReceiver>(format, config, antennas);
    }
    return std::make_unique<FrameReceiver>(format, config, antennas);
}

} // namespace gr::kofdm
