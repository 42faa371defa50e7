#include "estimation/ksp/ksp_estimator.h"
#include "fec/scrambler.h"
#include "formats/native/native_format.h"
#include "numeric/require.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// A chirp from the lowest subcarrier to the highest.
KspGuard chirp_guard(const Numerology& numerology)
{
    const double size = numerology.fft_size();
    const auto band = numerology.band();
    KspGuard guard{Samples(numerology.guard_samples()), band.front() / size,
                   (band.back() - band.front()) / (size * numerology.guard_samples())};
    const double amplitude = std::sqrt(numerology.subcarriers() / size);
    for (int n = 0; n < count_of(guard.samples); ++n) {
        guard.samples[n] = Sample(amplitude * phasor(n * guard.frequency(n / 2.0)));
    }
    return guard;
}

/// With known symbol padding. Pilots that stay the same let their filter be computed once.
class KspFormat final : public NativeFormat {
public:
    explicit KspFormat(const LinkConfig& link, int user)
        : NativeFormat(
              link, user, [](int, int, int subcarrier) { return polarity(subcarrier); },
              chirp_guard(Numerology(link, user)))
    {
    }

    KeptSamples kept_samples(bool /*with_prefix*/) const override { return {0, symbol_samples()}; }

    std::unique_ptr<KalmanEstimator> make_estimator(const ReceiverConfig& config) const override
    {
        require(!config.estimator.use_prefix, "a known guard does not allow use_prefix");
        const int taps = config.prior ? count_of(config.prior->delays) : guard_samples() + 1;
        const int fewest = std::min(d_pilots.count, d_pilots.first_count);
        require(config.order > 0 || fewest >= taps,
                "at order 0 each block stands alone and needs as many pilots as taps, but has ",
                fewest, " for ", taps);

        auto estimator = std::make_unique<KspEstimator>(band(), fft_size(), ksp_guard().samples);
        const Field& header = opening().last();
        for (int step = 0; step <= d_pilots.stagger; ++step) {
            const auto pilots = header.plan->pilots(header.first_step + step);
            Samples values(pilots.size());
            std::transform(pilots.begin(), pilots.end(), values.begin(), polarity);
            estimator->prepare_pilots({pilots.begin(), pilots.end()}, std::move(values));
        }
        return estimator;
    }
};

} // namespace

FormatPointer make_ksp_format(const LinkConfig& link, int user)
{
    require(link.bands.size() == 1 && link.code.a.empty(),
            "a known guard needs the native format, one user and one transmit antenna");
    return std::make_shared<KspFormat>(link, user);
}

} // namespace gr::kofdm
