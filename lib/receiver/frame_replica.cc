#include "receiver/frame_replica.h"

#include "modem/soft_symbols.h"
#include "numeric/sample_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::kofdm {
namespace {

/// A log-likelihood that noise alone never reaches.
constexpr double least_image_evidence = 30;

} // namespace

FrameReplica::FrameReplica(const FormatPointer& format) : d_format(format), d_modulator(format)
{
    const auto band = format->band();
    for (const int fft_index : band) {
        const auto opposite = std::lower_bound(band.begin(), band.end(), -fft_index);
        const bool is_used = opposite != band.end() && *opposite == -fft_index;
        d_mirrors.push_back(is_used ? static_cast<int>(opposite - band.begin()) : -1);
    }
}

void FrameReplica::begin(const FrameLayout& layout, const ChannelOutline& outline)
{
    d_layout = layout;
    d_outline = outline;
    d_response.begin(*d_format, outline.span);
    d_padding = std::abs(d_response.first_delay()) + d_response.length();
}

void FrameReplica::build(const Grid& grid, const Rows& llrs, const Rows& channel)
{
    d_antennas = grid.antennas;
    d_channel = channel;
    map_symbols(grid, llrs);
    if (!d_outline.is_smooth) {
        return;
    }
    d_response.fit(channel);
    d_sent.resize(d_rows.size());
    for (int transmitter = 0; transmitter < transmitters(); ++transmitter) {
        const Samples frame = d_modulator.modulate(d_layout, d_rows[transmitter], transmitter);
        d_sent[transmitter].assign(count_of(frame) + 2 * d_padding, {});
        // The estimated channel holds the transmitter's amplitude already.
        derotate(frame, 0, 1 / d_format->amplitude(), 0, &d_sent[transmitter][d_padding]);
    }
}

void FrameReplica::map_known(const Grid& grid)
{
    map_symbols(grid, {});
}

void FrameReplica::map_symbols(const Grid& grid, const Rows& llrs)
{
    const Field& field = d_layout.last();
    const Constellation constellation = field.coding.constellation();
    const SoftMapper mapper(constellation);
    const int subcarriers = d_format->subcarriers();
    const int symbols = grid.code->symbols();
    d_symbols.clear();
    d_variances.assign(static_cast<std::size_t>(grid.steps()) * subcarriers, 0);
    for (int row = 0; row < grid.known.rows; ++row) {
        const int step = row / symbols;
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            if (grid.unknown.re_row(step)[subcarrier] == 0 || llrs.empty()) {
                d_symbols.push_back(grid.known.at(row, subcarrier));
                continue;
            }
            const auto [mean, variance] = mapper.map(
                llrs.group(row - field.first_step * symbols, constellation.bits()), subcarrier);
            d_symbols.push_back(mean);
            d_variances[step * subcarriers + subcarrier] += variance / static_cast<float>(symbols);
        }
    }
    d_rows = spread_over_antennas(*d_format, d_layout, d_symbols);
}

GainMeasure FrameReplica::measure_gain(std::span<const Samples* const> rows, int row_size,
                                       int symbol, const Rows& noise) const
{
    const int subcarriers = d_format->subcarriers();
    Samples expected(subcarriers);
    std::vector<float> variances(subcarriers);
    Complex product;
    double energy = 0;
    double heard_energy = 0;
    for (int antenna = 0; antenna < count_of(rows); ++antenna) {
        std::ranges::fill(expected, Sample{});
        std::copy_n(noise.re, subcarriers, variances.begin());
        add_subcarriers(antenna, symbol, expected.data());
        add_uncertainty(antenna, symbol, variances.data());
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            const Sample heard = (*rows[antenna])[symbol * row_size + subcarrier];
            product += Complex(std::conj(expected[subcarrier]) * heard / variances[subcarrier]);
            energy += std::norm(expected[subcarrier]) / variances[subcarrier];
            heard_energy += std::norm(heard) / variances[subcarrier];
        }
    }
    if (!(std::norm(product) > 0)) {
        return {};
    }
    const double misfit =
        (heard_energy - std::norm(product) / energy) / (count_of(rows) * subcarriers);
    return {product / energy, std::max(misfit, 1.0) * energy / std::norm(product)};
}

int FrameReplica::first_sample() const
{
    return d_layout.first(Role::training).first_sample;
}

/// The symbols' edges are put at the span's centre, and each is shifted back by as much.
void FrameReplica::subtract_symbols(int antenna, std::span<Sample> samples)
{
    Samples rows(d_rows[0].size());
    const auto width = static_cast<std::size_t>(d_format->subcarriers());
    for (std::size_t symbol = 0; symbol * width < rows.size(); ++symbol) {
        add_subcarriers(antenna, static_cast<int>(symbol), &rows[symbol * width]);
    }
    const int delay =
        std::clamp(static_cast<int>(d_outline.span.centre()), 0, d_format->guard_samples());
    const Samples frame = d_modulator.modulate(d_layout, rows, 0, delay);
    for (int n = first_sample() + delay; n < count_of(samples); ++n) {
        samples[n] -= frame[n - delay] / d_format->amplitude();
    }
}

/// The taps move in a straight line from one step's middle to the next.
void FrameReplica::subtract_samples(int antenna, std::span<Sample> samples)
{
    if (!d_outline.is_smooth) {
        subtract_symbols(antenna, samples);
        return;
    }
    const int last_step = d_layout.steps() - 1;
    for (int step = 0, first = first_sample(); step < last_step; ++step) {
        const double from = d_layout.middle_of(step, d_format->fft_size());
        const double to = d_layout.middle_of(step + 1, d_format->fft_size());
        const int end = step + 1 == last_step ? count_of(samples) : static_cast<int>(to);
        const auto slope = static_cast<float>(1 / (to - from));
        const auto start = static_cast<float>((first - from) * slope);
        d_early.resize(end - first);
        d_late.resize(end - first);
        for (int transmitter = 0; transmitter < transmitters(); ++transmitter) {
            const Sample* sent = &d_sent[transmitter][d_padding + first - d_response.first_delay()];
            convolve(sent, d_response.taps(link(step, antenna, transmitter)), d_early);
            convolve(sent, d_response.taps(link(step + 1, antenna, transmitter)), d_late);
            for (int n = 0; n < end - first; ++n) {
                const float share = start + slope * static_cast<float>(n);
                samples[first + n] -= d_early[n] + share * (d_late[n] - d_early[n]);
            }
        }
        first = end;
    }
}

void FrameReplica::add_subcarriers(int antenna, int symbol, Sample* row) const
{
    const int subcarriers = d_format->subcarriers();
    for (int transmitter = 0; transmitter < transmitters(); ++transmitter) {
        const int own = link(symbol / d_format->code().slots(), antenna, transmitter);
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            row[subcarrier] += d_channel.at(own, subcarrier) *
                               d_rows[transmitter][symbol * subcarriers + subcarrier];
        }
    }
}

void FrameReplica::add_uncertainty(int antenna, int symbol, float* row) const
{
    const int subcarriers = d_format->subcarriers();
    const int step = symbol / d_format->code().slots();
    for (int transmitter = 0; transmitter < transmitters(); ++transmitter) {
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            row[subcarrier] +=
                std::norm(d_channel.at(link(step, antenna, transmitter), subcarrier)) *
                d_variances[step * subcarriers + subcarrier] / static_cast<float>(transmitters());
        }
    }
}

/// A transmitter that sends x + ε x* puts ε X[−k]* on subcarrier k.
bool FrameReplica::remove_iq_image(std::span<Samples* const> rest, int row_size) const
{
    const int subcarriers = d_format->subcarriers();
    bool has_image = false;
    for (int transmitter = 0; transmitter < transmitters(); ++transmitter) {
        const auto for_each_image = [&](const auto& visit) {
            for (int row = 0; row < d_antennas * count_of(*rest[0]) / row_size; ++row) {
                const auto [symbol, antenna] = std::div(row, d_antennas);
                const int own = link(symbol / d_format->code().slots(), antenna, transmitter);
                const Sample* sent = &d_rows[transmitter][symbol * d_mirrors.size()];
                for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
                    if (const int mirror = d_mirrors[subcarrier]; mirror >= 0) {
                        visit(d_channel.at(own, subcarrier) * std::conj(sent[mirror]),
                              (*rest[antenna])[symbol * row_size + subcarrier]);
                    }
                }
            }
        };
        Sample product;
        float energy = 0;
        float chance = 0; // The variance of the product, were there no image.
        for_each_image([&](Sample image, Sample value) {
            product += std::conj(image) * value;
            energy += std::norm(image);
            chance += std::norm(image) * std::norm(value);
        });
        if (std::norm(product) > least_image_evidence * chance) {
            for_each_image([ratio = product / energy](Sample image, Sample& value) {
                value -= ratio * image;
            });
            has_image = true;
        }
    }
    return has_image;
}

} // namespace gr::kofdm
