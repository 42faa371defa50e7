#pragma once

#include <gnuradio/kofdm/table.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::kofdm {

namespace py = pybind11;

template <typename Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

template <typename Values>
auto flat_array(const Values& values)
{
    return Array<typename Values::value_type>(static_cast<py::ssize_t>(values.size()),
                                              values.data());
}

void bind_configs(py::module_& module);
void bind_blocks(py::module_& module);
void bind_flat(py::module_& module);
void bind_arrays(py::module_& module);
void bind_link_arrays(py::module_& module);
void bind_user_estimator(py::module_& module);
void bind_conversion(py::module_& module);
void bind_pacing(py::module_& module);

} // namespace gr::kofdm

/// A table is a two-dimensional array in Python.
template <>
struct pybind11::detail::type_caster<gr::kofdm::Table> {
    PYBIND11_TYPE_CASTER(gr::kofdm::Table, _("numpy.ndarray"));
    using Values = gr::kofdm::Array<std::complex<double>>;

    bool load(handle source, bool /*convert*/)
    {
        const auto values = Values::ensure(source);
        if (!values || values.ndim() != 2) {
            return false;
        }
        value = {static_cast<int>(values.shape(0)), static_cast<int>(values.shape(1))};
        std::copy_n(values.data(), values.size(), value.values.begin());
        return true;
    }

    static handle cast(const gr::kofdm::Table& table, return_value_policy /*policy*/,
                       handle /*parent*/)
    {
        return Values({table.rows, table.columns}, table.values.data()).release();
    }
};
