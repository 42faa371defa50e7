#include "dsp/transform.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::kofdm::dsp {

template <bool Forward>
Transform<Forward>::Transform(int size)
    : d_fft(std::make_unique<gr::fft::fft<Sample, Forward>>(size))
{
}

template <bool Forward>
Transform<Forward>::~Transform() = default;

template <bool Forward>
std::span<Sample> Transform<Forward>::input()
{
    return {d_fft->get_inbuf(), static_cast<std::size_t>(d_fft->inbuf_length())};
}

template <bool Forward>
std::span<Sample> Transform<Forward>::cleared_input()
{
    const auto values = input();
    std::fill(values.begin(), values.end(), Sample{});
    return values;
}

template <bool Forward>
std::span<Sample> Transform<Forward>::run()
{
    d_fft->execute();
    return {d_fft->get_outbuf(), static_cast<std::size_t>(d_fft->outbuf_length())};
}

template class Transform<true>;
template class Transform<false>;

} // namespace gr::kofdm::dsp
