#include "fec/scrambler.h"
#include "formats/formats.h"
#include "formats/native/native_format.h"
#include "modem/pulse.h"
#include "numeric/require.h"
#include "sync/flat_acquirer.h"

#include <numeric>

namespace gr::kofdm {
namespace {

constexpr int flat_codewords = 32; ///< in a step
constexpr int flat_trainings = 2;  ///< among them
constexpr std::uint32_t sync_seed = 0x73796e63;

/// Each antenna's period, in quarter turns. They are orthogonal, and of 1,500 such sets drawn at
/// random the least like each other at any wrong timing or CFO.
constexpr std::array<std::string_view, max_antennas> stf_periods{
    "2211233001230020", "2213231221012022", "0031213001012022", "0231233223232222"};

LinkConfig flat_steps(LinkConfig link)
{
    link.fft_size = samples_per_symbol * flat_codewords;
    link.guard_samples = 0;
    link.bands.assign(1, std::vector<int>(flat_codewords));
    std::iota(link.bands[0].begin(), link.bands[0].end(), -flat_codewords / 2);
    link.pilots = {flat_trainings, flat_trainings, 1, false};
    return link;
}

/// The native header and payload on a single carrier, as docs/native-frame.md specifies it.
class FlatFormat final : public NativeFormat {
public:
    FlatFormat(const LinkConfig& link, int user) : NativeFormat(flat_steps(link), user)
    {
        d_is_single_carrier = true;
        add_stf();
        Xorshift generator(sync_seed);
        Samples word(static_cast<std::size_t>(code().symbols()) * flat_codewords);
        for (Sample& symbol : word) {
            symbol.real(generator.sign() / std::numbers::sqrt2_v<float>);
            symbol.imag(generator.sign() / std::numbers::sqrt2_v<float>);
        }
        add_training(
            1, [word](int row, int, int column) { return word[row * flat_codewords + column]; }, 0);
        add_header(cyclic_pilot);

        d_known = d_stf;
        const auto rows = code().encode(word, flat_codewords);
        for (int antenna = 0; antenna < code().antennas(); ++antenna) {
            const Samples symbols = in_time_order(rows[antenna], code().slots(), flat_codewords);
            d_known[antenna].insert(d_known[antenna].end(), symbols.begin(), symbols.end());
        }
    }

    std::unique_ptr<Acquirer> make_acquirer(int antennas) const override
    {
        return std::make_unique<FlatAcquirer>(*this, d_known, antennas);
    }
    std::unique_ptr<Acquirer> make_lone_acquirer() const override { return nullptr; }

private:
    /// It takes the pulse's length too, so that each field ends with its last pulse.
    void add_stf()
    {
        for (const auto period : std::span(stf_periods).first(code().antennas())) {
            Samples& symbols = d_stf.emplace_back();
            for (std::size_t n = 0; n < FlatAcquirer::periods * period.size(); ++n) {
                const int quarters = period[n % period.size()] - '0';
                symbols.emplace_back(phasor(quarters / 4.0) / std::sqrt(code().antennas()));
            }
        }
        Field field;
        field.role = Role::stf;
        field.samples = samples_per_symbol * count_of(d_stf[0]) + 2 * pulse_reach;
        field.periodic = d_stf;
        d_opening.append(field);
    }

    std::vector<Samples> d_stf, d_known; ///< each antenna's symbols, the latter with the sync word
};

} // namespace

FormatPointer make_flat_format(const LinkConfig& link, int user)
{
    const LinkConfig usual;
    require(link.fft_size == usual.fft_size && link.guard == usual.guard &&
                link.guard_samples == usual.guard_samples,
            "the flat format is a single carrier, and takes no fft_size, guard or guard_samples");
    return std::make_shared<FlatFormat>(link, user);
}

} // namespace gr::kofdm
