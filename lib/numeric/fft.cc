#include "numeric/fft.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::kofdm {

template <bool Forward>
Fft<Forward>::Fft(int size) : d_fft(std::make_unique<gr::fft::fft<Sample, Forward>>(size))
{
}

template <bool Forward>
Fft<Forward>::~Fft() = default;

template <bool Forward>
std::span<Sample> Fft<Forward>::input()
{
    return {d_fft->get_inbuf(), static_cast<std::size_t>(d_fft->inbuf_length())};
}

template <bool Forward>
std::span<Sample> Fft<Forward>::cleared_input()
{
    const auto values = input();
    std::fill(values.begin(), values.end(), Sample{});
    return values;
}

template <bool Forward>
std::span<Sample> Fft<Forward>::run()
{
    d_fft->execute();
    return {d_fft->get_outbuf(), static_cast<std::size_t>(d_fft->outbuf_length())};
}

template class Fft<true>;
template class Fft<false>;

} // namespace gr::kofdm
