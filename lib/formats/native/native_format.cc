// The native frame, as docs/native-frame.md specifies it.
#include "estimation/ksp_estimator.h"
#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "modem/pulse.h"
#include "numeric/require.h"
#include "sync/flat_acquirer.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::kofdm {
namespace {

constexpr unsigned convolutional_version = 1;
constexpr unsigned ldpc_version = 2;
constexpr std::array header_rates{CodeRate::half, CodeRate::two_thirds, CodeRate::three_quarters,
                                  CodeRate::five_sixths};
constexpr int field_bits = 36;
constexpr int check_bits = 16;
constexpr int header_length = field_bits + check_bits + tail_bits;
constexpr int least_header_cells = 144; ///< three symbols of the usual link
constexpr Mcs header_mcs{Modulation::bpsk, CodeRate::half};

constexpr std::uint32_t training_seed = 0x6b6f6664;
constexpr std::uint32_t interleaver_seed = 0x9e3779b9;
constexpr std::uint32_t copy_seed = 0x636f7079;
constexpr std::uint32_t pilot_seed = 0x70696c00;
constexpr std::uint32_t scrambler_seed = 0x5a170000;

/// A stride that visits all of `count` places, and spreads any run of visits evenly.
int golden_stride(int count)
{
    int stride = divide_up(382 * count, 1000);
    while (std::gcd(stride, count) != 1) {
        ++stride;
    }
    return stride;
}

unsigned header_crc(std::span<const std::uint8_t> bits)
{
    Bits fields(bits.begin(), bits.begin() + field_bits);
    fields.resize(round_up(field_bits, 8));
    return crc32(pack(fields)) & 0xffffU;
}

void scramble(Bytes& bytes, int sequence)
{
    Xorshift generator(scrambler_seed + sequence);
    for (auto& byte : bytes) {
        byte ^= generator.next() >> 24U;
    }
}

/// Bits are first sent in their order, so any that steps back is a copy.
void split_off_copies(BitMap& map)
{
    Xorshift generator(copy_seed);
    std::size_t firsts = 0;
    for (const auto place : map.places) {
        if (firsts == 0 || place.coded > map.places[firsts - 1].coded) {
            map.places[firsts++] = place;
        } else {
            map.copies.push_back({place, generator.sign() < 0});
        }
    }
    map.places.resize(firsts);
}

bool is_native(Mcs mcs)
{
    return mcs.amendment == Amendment::none && mcs.modulation <= Modulation::qam64 &&
           mcs.rate != CodeRate::uncoded && (mcs.ldpc || mcs.rate != CodeRate::five_sixths);
}

Sample cyclic_pilot(int row, int /*pilot*/, int subcarrier)
{
    return polarity(11 * row + subcarrier);
}

class NativeFormat : public FrameFormat {
public:
    NativeFormat(const LinkConfig& link, int user, SubcarrierPlan::PilotValue pilot_value,
                 KspGuard guard = {})
        : NativeFormat(link, user)
    {
        d_ksp_guard = std::move(guard);
        make_training();
        add_header(std::move(pilot_value));
    }

    NativeFormat(const LinkConfig& link, int user) : FrameFormat(link, user), d_pilots(link.pilots)
    {
    }

    void add_header(SubcarrierPlan::PilotValue pilot_value)
    {
        require_range("pilots.count", d_pilots.count, 0, subcarriers() - 1);
        require_range("pilots.first_count", d_pilots.first_count, 0, subcarriers());
        require_range("pilots.stagger", d_pilots.stagger, 1, 16);
        SubcarrierPlan& plan = make_plan(std::move(pilot_value));
        plan.add_step(comb(d_pilots.first_count, 0));
        for (int phase = 0; phase < d_pilots.stagger; ++phase) {
            plan.add_step(comb(d_pilots.count, phase));
        }
        int steps = 0;
        for (int cells = 0; cells < least_header_cells; ++steps) {
            cells += code().symbols() * count_of(plan.data(d_opening.steps() + steps));
        }
        d_opening.append(
            data_field(Role::header, steps, {header_mcs, header_length, header_length}));
    }

    void check(Mcs mcs) const override
    {
        require(is_native(mcs), "the native frame has no mcs ", name_of(mcs),
                ": it has bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or 3/4; or one of those "
                "or 5/6, and +ldpc");
    }

    void extend(FrameLayout& layout, const Header& header) const override
    {
        const int bits = 8 * header.length + (header.mcs.ldpc ? 0 : tail_bits);
        const RateFraction rate = fraction_of(header.mcs.rate);
        const int step_bits = bits_of(header.mcs.modulation) * code().symbols() * data_width();
        int steps = divide_up(bits * rate.coded, step_bits * rate.message);
        Coding coding{header.mcs, bits, bits};
        if (header.mcs.ldpc) {
            coding.ldpc = plan_ldpc(bits, steps, step_bits, header.mcs.rate);
            steps = coding.ldpc.symbols;
        }
        layout.append(data_field(Role::payload, steps, coding));
    }

    BitMap interleaver(const Field& field) const override
    {
        return field.role == Role::header ? header_interleaver(field) : payload_interleaver(field);
    }

    Bits header_bits(const Field& /*field*/, const Header& header) const override
    {
        Bits bits;
        append_bits(bits, header.mcs.ldpc ? ldpc_version : convolutional_version, 4);
        append_bits(bits, static_cast<unsigned>(header.mcs.modulation), 2);
        append_bits(bits, std::ranges::find(header_rates, header.mcs.rate) - header_rates.begin(),
                    2);
        append_bits(bits, header.length, 12);
        append_bits(bits, header.sequence, 16);
        append_bits(bits, header_crc(bits), check_bits + tail_bits);
        return bits;
    }

    std::optional<Header> parse_header(const Field& /*field*/, const Header& /*earlier*/,
                                       std::span<const std::uint8_t> bits) const override
    {
        const unsigned version = read_bits(bits, 0, 4);
        const Mcs mcs{static_cast<Modulation>(read_bits(bits, 4, 2)),
                      header_rates[read_bits(bits, 6, 2)], version == ldpc_version};
        const auto length = static_cast<int>(read_bits(bits, 8, 12));
        if (read_bits(bits, field_bits, check_bits) != header_crc(bits) ||
            (version != convolutional_version && !mcs.ldpc) || !is_native(mcs) ||
            length <= crc_bytes) {
            return std::nullopt;
        }
        return Header{mcs, length, static_cast<int>(read_bits(bits, 20, 16))};
    }

    Bits payload_bits(const Field& field, const Header& header,
                      std::span<const std::uint8_t> payload) const override
    {
        Bytes bytes = with_crc(payload);
        scramble(bytes, header.sequence);
        Bits bits = unpack(bytes);
        bits.resize(field.coding.bits); // any tail
        return bits;
    }

    std::optional<Bytes> parse_payload(const Header& header,
                                       std::span<const std::uint8_t> bits) const override
    {
        Bytes bytes = pack(bits);
        scramble(bytes, header.sequence);
        return strip_crc(bytes) ? std::optional(std::move(bytes)) : std::nullopt;
    }

protected:
    PilotPattern d_pilots;

private:
    int data_width() const { return subcarriers() - d_pilots.count; }

    BitMap header_interleaver(const Field& field) const
    {
        std::vector<int> cells;
        for (int row = 0; row < field.steps * code().symbols(); ++row) {
            const int width = count_of(field.plan->data(field.first_step + row / code().symbols()));
            for (int index = 0; index < width; ++index) {
                cells.push_back(cell(field, row, index, 0));
            }
        }
        BitMap map;
        const std::size_t stride = golden_stride(count_of(cells));
        for (int k = 0; k < count_of(cells); ++k) {
            map.places.push_back({cells[k * stride % cells.size()], k % (2 * header_length)});
        }
        split_off_copies(map);
        return map;
    }

    /// Neighbours in the code get distant subcarriers, by design, and unrelated times, by chance.
    BitMap payload_interleaver(const Field& field) const
    {
        const auto kept = field.coding.sent_positions();
        const int depth = bits_of(field.coding.mcs.modulation);
        const int width = data_width();
        const int columns = depth * width;
        const int rows = field.steps * code().symbols();
        const int stride = golden_stride(width);

        Xorshift generator(interleaver_seed);
        BitMap map;
        map.places.resize(static_cast<std::size_t>(rows) * columns);
        for (int column = 0; column < columns; ++column) {
            const int index = column * stride % width;
            const int bit = (column / width + column % width) % depth;
            auto row = static_cast<int>(generator.next() % rows);
            for (int k = column; k < rows * columns; k += columns) {
                map.places[k] = {cell(field, row, index, bit), kept[k % kept.size()]};
                row = row + 1 == rows ? 0 : row + 1;
            }
        }
        split_off_copies(map);
        return map;
    }

    void make_training()
    {
        // Every subcarrier draws its values, so that a band's training does not depend on the
        // others.
        Xorshift generator(training_seed);
        std::vector<Samples> stf(code().antennas(), Samples(subcarriers()));
        std::vector<float> ltf;
        int stf_subcarriers = 0;
        for (int fft_index = -fft_size() / 2, subcarrier = 0; subcarrier < subcarriers();
             ++fft_index) {
            const float sign = generator.sign();
            std::array<Sample, max_antennas> corners;
            for (auto& corner : corners) {
                corner.real(generator.sign());
                corner.imag(generator.sign());
            }
            if (fft_index != band()[subcarrier]) {
                continue;
            }
            ltf.push_back(sign);
            // Subcarriers ±4 stay empty, so that DC can be measured at any CFO within range.
            if (fft_index % 4 == 0 && std::abs(fft_index) > 4) {
                ++stf_subcarriers;
                for (int antenna = 0; antenna < code().antennas(); ++antenna) {
                    stf[antenna][subcarrier] = corners[antenna];
                }
            }
            ++subcarrier;
        }
        require(stf_subcarriers >= 2,
                "a band needs two carriers that are multiples of 4, other than ±4");
        const auto scale = static_cast<float>(
            std::sqrt(0.5 * subcarriers() / stf_subcarriers / code().antennas()));
        for (auto& training : stf) {
            for (auto& value : training) {
                value *= scale;
            }
        }
        // The STF's ±2 subcarriers, one alias on each side, and room for noise.
        add_stf_and_ltf(std::move(stf), std::move(ltf), 4.4);
    }

    std::vector<int> comb(int count, int phase) const
    {
        if (d_pilots.random) {
            return random_pilots(count, phase);
        }
        const int stagger = d_pilots.stagger;
        std::vector<int> pilots(count);
        for (int pilot = 0; pilot < count; ++pilot) {
            pilots[pilot] =
                (2 * (pilot * stagger + phase) + 1) * subcarriers() / (2 * count * stagger);
        }
        return pilots;
    }

    std::vector<int> random_pilots(int count, int phase) const
    {
        Xorshift generator(pilot_seed + phase);
        std::vector<int> order(subcarriers());
        std::iota(order.begin(), order.end(), 0);
        for (int pilot = 0; pilot < count; ++pilot) {
            std::swap(order[pilot], order[pilot + generator.next() % (subcarriers() - pilot)]);
        }
        order.resize(count);
        return order;
    }
};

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

/// The native header and payload on a single carrier, as docs/flat-frame.md specifies it.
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

FormatPointer make_native_format(const LinkConfig& link, int user)
{
    validate_ltf_link(link);
    if (link.guard == Guard::cyclic) {
        return std::make_shared<NativeFormat>(link, user, cyclic_pilot);
    }
    require(link.bands.size() == 1 && link.code.a.empty(),
            "a known guard needs the native format, one user and one transmit antenna");
    return std::make_shared<KspFormat>(link, user);
}

} // namespace gr::kofdm
