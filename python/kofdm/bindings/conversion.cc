// The shift and the resampling, on arrays and as a block. Python in a radio's way could overflow
// it.
#include "bindings.h"

#include "numeric/converter.h"

#include <gnuradio/block.h>

namespace gr::kofdm {
namespace {

class ConverterBlock final : public gr::block {
public:
    explicit ConverterBlock(const ConverterConfig& config)
        : gr::block("kofdm_converter", gr::io_signature::make(1, 1, sizeof(Sample)),
                    gr::io_signature::make(1, 1, sizeof(Sample))),
          d_config(config), d_converter(config)
    {
        set_relative_rate(config.up, config.down);
        set_min_noutput_items(divide_up(config.up, config.down));
    }

    /// Where the scheduler counts anew, tags are placed as at a stream's start.
    bool start() override
    {
        if (nitems_read(0) == 0) {
            d_converter = Converter(d_config);
        }
        return true;
    }

    void forecast(int /*room*/, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto count = static_cast<int>(
            std::min<std::int64_t>(available[0], std::int64_t{room} * d_config.down / d_config.up));
        const auto* samples = static_cast<const Sample*>(inputs[0]);
        const auto written =
            d_converter.process({samples, samples + count}, static_cast<Sample*>(outputs[0]));
        consume_each(count);
        return static_cast<int>(written);
    }

private:
    ConverterConfig d_config;
    Converter d_converter;
};

Array<Sample> convert(Converter& converter, const Array<Sample>& samples)
{
    const auto count = static_cast<std::size_t>(samples.size());
    Array<Sample> room(static_cast<py::ssize_t>(converter.most_outputs(count)));
    const auto written = converter.process({samples.data(), count}, room.mutable_data());
    return Array<Sample>(static_cast<py::ssize_t>(written), room.data(), room);
}

} // namespace

void bind_conversion(py::module_& module)
{
    py::class_<ConverterConfig>(module, "ConverterConfig")
        .def(py::init<bool, bool, double, int, int, std::vector<float>>());
    py::class_<Converter>(module, "Converter")
        .def(py::init<ConverterConfig>())
        .def("convert", &convert);
    py::class_<ConverterBlock, gr::block, gr::basic_block, std::shared_ptr<ConverterBlock>>(
        module, "ConverterBlock")
        .def(py::init([](const ConverterConfig& config) {
            return gnuradio::make_block_sptr<ConverterBlock>(config);
        }));
}

} // namespace gr::kofdm
