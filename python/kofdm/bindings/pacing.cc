// The radio of the live benchmark. In Python it would take a quarter of a core.
#include "bindings.h"

#include <gnuradio/sync_block.h>

#include <chrono>
#include <thread>

namespace gr::kofdm {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

/// Plays each antenna's row in a loop, a millisecond at a time, as soon as a radio would have them.
class PacedSource final : public gr::sync_block {
public:
    PacedSource(const Array<gr_complex>& samples, int antennas, double rate, double seconds)
        : gr::sync_block("kofdm_paced_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(antennas, antennas, sizeof(gr_complex))),
          d_samples(samples.data(), samples.data() + samples.size()), d_length(samples.shape(1)),
          d_rate(rate), d_total(static_cast<std::size_t>(rate * seconds))
    {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            set_min_output_buffer(antenna, 1 << 19);
        }
    }

    bool start() override
    {
        d_start = Clock::now();
        return true;
    }

    int work(int room, gr_vector_const_void_star& /*inputs*/, gr_vector_void_star& outputs) override
    {
        const std::size_t sent = nitems_written(0);
        if (sent == d_total) {
            return WORK_DONE;
        }
        std::this_thread::sleep_for(Seconds(0.001 - age(sent)));
        const std::size_t first = sent % d_length;
        const std::size_t count =
            std::min({static_cast<std::size_t>(age(sent) * d_rate), static_cast<std::size_t>(room),
                      d_total - sent, d_length - first});
        for (std::size_t antenna = 0; antenna < outputs.size(); ++antenna) {
            std::copy_n(&d_samples[antenna * d_length + first], count,
                        static_cast<gr_complex*>(outputs[antenna]));
        }
        while (ages.size() * probe_spacing < sent + count) {
            ages.push_back(age(ages.size() * probe_spacing));
        }
        return static_cast<int>(count);
    }

    /// The seconds since a sample was on the air.
    double age(std::size_t sample) const
    {
        return Seconds(Clock::now() - d_start).count() - static_cast<double>(sample) / d_rate;
    }

    std::vector<double> ages; ///< of evenly spaced samples, as they leave

private:
    static constexpr std::size_t probe_spacing = 4096;

    std::vector<gr_complex> d_samples;
    std::size_t d_length;
    double d_rate;
    std::size_t d_total;
    Clock::time_point d_start;
};

} // namespace

void bind_pacing(py::module_& module)
{
    py::class_<PacedSource, gr::block, gr::basic_block, std::shared_ptr<PacedSource>>(module,
                                                                                      "PacedSource")
        .def(py::init([](const Array<gr_complex>& samples, double rate, double seconds) {
            return gnuradio::make_block_sptr<PacedSource>(
                samples, static_cast<int>(samples.shape(0)), rate, seconds);
        }))
        .def("age", &PacedSource::age)
        .def_readonly("ages", &PacedSource::ages);
}

} // namespace gr::kofdm
