#include "sync/echo_finder.h"

#include "numeric/sample_kernels.h"
#include "sync/significance.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// The samples that one path between two covers, and a cluster.
constexpr std::array lengths{3, 9};

} // namespace

EchoFinder::EchoFinder(const Numerology& numerology, std::span<const int> trained,
                       DelaySpans& spans)
    : d_trained(trained.begin(), trained.end()), d_spans(spans), d_unit(numerology.delay_unit()),
      d_widest(widest_span(numerology)), d_backward(numerology.fft_size()),
      d_profile(numerology.fft_size())
{
}

void EchoFinder::profile_rest(const DelaySpans::Explanation& known, const Rows& estimate,
                              float power)
{
    d_rest.reshape(estimate.rows, estimate.columns, Domain::complex);
    d_explained.reshape(estimate.rows, estimate.columns, Domain::complex);
    rotate_subcarriers(d_rest, estimate, d_spans.advance(known.span.centre()));
    Algebra<float>::copy(d_explained, d_rest);
    d_spans.subspace(known.span.width()).denoise(d_explained, power, known.noise);
    Algebra<float>::add(d_rest, d_explained, -1);
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (int row = 0; row < d_rest.rows; ++row) {
        const auto bins = d_backward.cleared_input();
        for (int index = 0; index < count_of(d_trained); ++index) {
            bins[bin_of(d_trained[index], count_of(bins))] = d_rest.at(row, index);
        }
        const auto response = d_backward.run();
        std::transform(response.begin(), response.end(), d_profile.begin(), d_profile.begin(),
                       [](Sample value, float sum) { return sum + std::norm(value); });
    }
}

std::optional<DelaySpan> EchoFinder::widen(const DelaySpans::Explanation& known,
                                           const Rows& estimate, float power,
                                           const IsEarlier& is_earlier, double least_significance)
{
    profile_rest(known, estimate, power);
    const DelaySpan span = known.span;
    const int size = count_of(d_profile);
    const int room = d_widest - span.width();
    const float total = std::reduce(d_profile.begin(), d_profile.end());
    const double per_delay = 1.0 * estimate.rows * count_of(d_trained) / size;
    const auto is_outside_and_no_alias = [&](int delay) {
        if (delay < span.first) {
            return delay + size > span.last + room || is_earlier(delay);
        }
        return delay > span.last && (delay - size < span.first - room || !is_earlier(delay - size));
    };
    std::optional<DelaySpan> wider;
    double best = least_significance;
    for (const int length : lengths) {
        float strongest = 0;
        int place = 0;
        for (int middle = span.first - room; middle <= span.last + room; ++middle) {
            const int first = middle - length / 2 - span.first - span.width() / 2;
            float sum = 0;
            for (int delay = first; delay < first + length; ++delay) {
                sum += d_profile[bin_of(delay, size)];
            }
            if (sum > strongest && is_outside_and_no_alias(middle)) {
                strongest = sum;
                place = middle;
            }
        }
        const double found =
            significance(strongest / total, std::max(length * per_delay, 1.0 * estimate.rows),
                         (size - span.width() - 1) * per_delay);
        if (found > best) {
            best = found;
            const int outside = std::max(span.first - place, place - span.last);
            const int growth = std::min(round_up(outside + length / 2, d_unit), room);
            wider = place < span.first ? DelaySpan{span.first - growth, span.last}
                                       : DelaySpan{span.first, span.last + growth};
        }
    }
    return wider;
}

} // namespace gr::kofdm
