#include "modem/space_time_code.h"

#include "numeric/require.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// The dispersion matrices A₀, jB₀, A₁, jB₁, ...
std::vector<Table> dispersion_matrices(const CodeMatrices& code)
{
    require(!code.a.empty() && code.a.size() == code.b.size(),
            "a space-time code needs one A and one B matrix for each symbol");
    std::vector<Table> parts;
    for (std::size_t symbol = 0; symbol < code.a.size(); ++symbol) {
        parts.push_back(code.a[symbol]);
        parts.push_back(code.b[symbol]);
        for (auto& value : parts.back().values) {
            value *= Complex{0, 1};
        }
    }
    for (const auto& part : parts) {
        require(part.rows == parts[0].rows && part.columns == parts[0].columns,
                "the matrices of a space-time code must all have one shape, antennas by slots");
    }
    return parts;
}

/// Entry (p, q) of D Eᴴ + E Dᴴ.
Complex cross_product(const Table& d, const Table& e, int p, int q)
{
    Complex sum;
    for (int slot = 0; slot < d.columns; ++slot) {
        sum += d(p, slot) * std::conj(e(q, slot)) + e(p, slot) * std::conj(d(q, slot));
    }
    return sum;
}

/// Returns c, if Dᵢ Dⱼᴴ + Dⱼ Dᵢᴴ = 2 c δᵢⱼ I.
double orthogonal_gain(const std::vector<Table>& parts)
{
    const double gain = cross_product(parts[0], parts[0], 0, 0).real() / 2;
    const auto letter = [](int part) { return part % 2 ? 'b' : 'a'; };
    const int antennas = parts[0].rows;
    for (int i = 0; i < count_of(parts); ++i) {
        for (int j = 0; j <= i; ++j) {
            for (int entry = 0; entry < antennas * antennas; ++entry) {
                const int p = entry / antennas;
                const int q = entry % antennas;
                const double wanted = i == j && p == q ? 2 * gain : 0;
                require(std::abs(cross_product(parts[i], parts[j], p, q) - wanted) < 1e-5 * gain,
                        "the space-time code is not orthogonal: ", letter(j), "[", j / 2, "] and ",
                        letter(i), "[", i / 2, "] fail on antennas ", p, " and ", q);
            }
        }
    }
    return gain;
}

} // namespace

SpaceTimeCode::SpaceTimeCode(const CodeMatrices& matrices)
{
    if (matrices.a.empty() && matrices.b.empty()) {
        d_terms = {{0, 0, 0, {1, 0}}, {1, 0, 0, {0, 1}}};
        return;
    }
    const auto parts = dispersion_matrices(matrices);
    d_antennas = parts[0].rows;
    d_slots = parts[0].columns;
    d_symbols = count_of(matrices.a);
    require_range("the antennas of a space-time code", d_antennas, 2, max_antennas);
    require_range("the slots of a space-time code", d_slots, 1, max_slots);
    require_range("the symbols of a space-time code", d_symbols, 1, max_symbols);

    d_gain = static_cast<float>(d_slots) / static_cast<float>(d_symbols * d_antennas);
    const double scale = std::sqrt(d_gain / orthogonal_gain(parts));
    for (int part = 0; part < count_of(parts); ++part) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            for (int slot = 0; slot < d_slots; ++slot) {
                if (const Complex value = parts[part](antenna, slot); value != 0.0) {
                    d_terms.push_back({part, slot, antenna, Sample(scale * value)});
                }
            }
        }
    }
}

SpaceTimeCode SpaceTimeCode::two_streams()
{
    constexpr float share = 1 / std::numbers::sqrt2_v<float>;
    SpaceTimeCode code;
    code.d_antennas = code.d_slots = 2;
    code.d_symbols = 4;
    code.d_gain = 0.25;
    code.d_is_orthogonal = false;
    code.d_terms.clear();
    for (int part = 0; part < 2 * code.d_symbols; ++part) {
        code.d_terms.push_back({part, part / 4, part / 2 % 2, part % 2 ? Sample{0, share} : share});
    }
    return code;
}

std::vector<Samples> SpaceTimeCode::encode(std::span<const Sample> rows, int subcarriers) const
{
    const std::ptrdiff_t steps = count_of(rows) / (subcarriers * d_symbols);
    std::vector<Samples> antennas(d_antennas, Samples(steps * d_slots * subcarriers));
    for (std::ptrdiff_t step = 0; step < steps; ++step) {
        for (const auto& term : d_terms) {
            const Sample* in = &rows[(step * d_symbols + term.part / 2) * subcarriers];
            Sample* out = &antennas[term.antenna][(step * d_slots + term.slot) * subcarriers];
            for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
                out[subcarrier] +=
                    term.value * (term.part % 2 ? in[subcarrier].imag() : in[subcarrier].real());
            }
        }
    }
    for (std::size_t index = 0; !d_turns.empty() && index < antennas[1].size(); ++index) {
        antennas[1][index] *= d_turns[index % subcarriers];
    }
    return antennas;
}

} // namespace gr::kofdm
