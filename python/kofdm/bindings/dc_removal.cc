// The block ahead of `kofdm rx --shift`. Python in a radio's way could overflow it.
#include "bindings.h"

#include "numeric/dc_remover.h"

#include <gnuradio/sync_block.h>

namespace gr::kofdm {
namespace {

class DcRemoverBlock final : public gr::sync_block {
public:
    explicit DcRemoverBlock(double oversampling)
        : gr::sync_block("kofdm_dc_remover", gr::io_signature::make(1, 1, sizeof(Sample)),
                         gr::io_signature::make(1, 1, sizeof(Sample))),
          d_remover(oversampling)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* samples = static_cast<const Sample*>(inputs[0]);
        d_remover.process({samples, samples + count}, static_cast<Sample*>(outputs[0]));
        return count;
    }

private:
    DcRemover d_remover;
};

} // namespace

void bind_dc_removal(py::module_& module)
{
    py::class_<DcRemoverBlock, gr::block, gr::basic_block, std::shared_ptr<DcRemoverBlock>>(
        module, "DcRemover")
        .def(py::init([](double oversampling) {
            return gnuradio::make_block_sptr<DcRemoverBlock>(oversampling);
        }));
}

} // namespace gr::kofdm
