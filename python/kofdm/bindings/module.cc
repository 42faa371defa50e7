#include "bindings.h"

PYBIND11_MODULE(_core, module)
{
    // The blocks' base classes are registered there.
    pybind11::module_::import("gnuradio.gr");
    gr::kofdm::bind_configs(module);
    gr::kofdm::bind_flat(module);
    gr::kofdm::bind_blocks(module);
    gr::kofdm::bind_arrays(module);
    gr::kofdm::bind_link_arrays(module);
    gr::kofdm::bind_user_estimator(module);
    gr::kofdm::bind_conversion(module);
    gr::kofdm::bind_pacing(module);
}
