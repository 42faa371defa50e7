#pragma once

#include "numeric/dc_remover.h"
#include "numeric/matrix.h"

#include <optional>

namespace gr::kofdm {

/// In the order in which they act.
struct ConverterConfig {
    bool swaps_iq = false;
    bool removes_dc = false;
    double shift = 0; ///< in cycles an input sample, which moves to 0
    int up = 1, down = 1;
    /// At `up` times the input's rate, reaching whole input samples to each side. Empty for 1 : 1.
    std::vector<float> taps;
};

/// Brings one antenna's signal to the centre and to the link's sample rate. Output sample m lies at
/// the input's m × down / up, and leaves once the filter's later half has come.
class Converter {
public:
    explicit Converter(const ConverterConfig& config);

    std::size_t most_outputs(std::size_t inputs) const;

    /// Returns how many samples it wrote.
    std::size_t process(std::span<const Sample> in, Sample* out);

private:
    void centre(std::span<const Sample> in, Sample* out);

    bool d_swaps_iq;
    std::optional<DcRemover> d_dc_remover;
    double d_shift;
    double d_turns = 0; ///< of the next input sample
    int d_up, d_down;
    int d_window = 0;        ///< input samples that an output is made of
    Matrix<float> d_filters; ///< a row for each phase, with each tap twice
    Samples d_held;          ///< from the next output's window on
    std::size_t d_filled = 0;
    int d_phase = 0;
};

} // namespace gr::kofdm
