// What a pass that has failed tells of the cause.
#pragma once

#include "receiver/waveform.h"

namespace gr::kofdm {

/// Whether the code would fail even under a perfect estimate, and in the preamble's noise alone.
bool is_below_capacity(const Numerology& numerology, Waveform& waveform);

/// Whether the frame holds more than white noise. `noise` has begun this frame, and learns from it.
bool shows_disturbance(const Numerology& numerology, Waveform& waveform, NoiseModel& noise);

/// The main cause, after a pass that modelled the disturbance, with or without a replica.
Disturbances name_disturbance(const Numerology& numerology, const Waveform& waveform,
                              const NoiseModel& noise, bool had_replica);

/// Whether echoes and the motion within a symbol surely cost far less than the noise.
bool is_undistorted(const Numerology& numerology, const Waveform& waveform);

/// Whether the preamble, the pilots and the training show nothing but white noise.
bool is_only_noisy(const Numerology& numerology, Waveform& waveform);

} // namespace gr::kofdm
