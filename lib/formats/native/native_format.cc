#include "formats/native/native_format.h"

#include "fec/bits.h"
#include "fec/convolutional_code.h"
#include "fec/crc.h"
#include "fec/scrambler.h"
#include "formats/formats.h"
#include "numeric/require.h"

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

void invert_some_copies(BitMap& map)
{
    Xorshift generator(copy_seed);
    for (BitMap::Copy& copy : map.copies) {
        copy.is_inverted = generator.sign() < 0;
    }
}

bool is_native(Mcs mcs)
{
    return mcs.amendment == Amendment::none && !mcs.is_wide &&
           mcs.modulation <= Modulation::qam64 && mcs.rate != CodeRate::uncoded &&
           (mcs.ldpc || mcs.rate != CodeRate::five_sixths);
}

} // namespace

Sample cyclic_pilot(int row, int /*pilot*/, int subcarrier)
{
    return polarity(11 * row + subcarrier);
}

NativeFormat::NativeFormat(const LinkConfig& link, int user, SubcarrierPlan::PilotValue pilot_value,
                           KspGuard guard)
    : NativeFormat(link, user)
{
    d_ksp_guard = std::move(guard);
    make_training();
    add_header(std::move(pilot_value));
}

NativeFormat::NativeFormat(const LinkConfig& link, int user)
    : FrameFormat(link, user), d_pilots(link.pilots)
{
}

void NativeFormat::add_header(SubcarrierPlan::PilotValue pilot_value)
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
    d_opening.append(data_field(Role::header, steps, {header_mcs, header_length, header_length}));
}

void NativeFormat::check(Mcs mcs) const
{
    require(is_native(mcs), "the native frame has no mcs ", name_of(mcs),
            ": it has bpsk, qpsk, qam16 or qam64, a dash, and 1/2, 2/3 or 3/4; or one of those "
            "or 5/6, and +ldpc");
}

void NativeFormat::extend(FrameLayout& layout, const Header& header) const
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

BitMap NativeFormat::interleaver(const Field& field) const
{
    return field.role == Role::header ? header_interleaver(field) : payload_interleaver(field);
}

Bits NativeFormat::header_bits(const Field& /*field*/, const Header& header) const
{
    Bits bits;
    append_bits(bits, header.mcs.ldpc ? ldpc_version : convolutional_version, 4);
    append_bits(bits, static_cast<unsigned>(header.mcs.modulation), 2);
    append_bits(bits, std::ranges::find(header_rates, header.mcs.rate) - header_rates.begin(), 2);
    append_bits(bits, header.length, 12);
    append_bits(bits, header.sequence, 16);
    append_bits(bits, header_crc(bits), check_bits + tail_bits);
    return bits;
}

std::optional<Header> NativeFormat::parse_header(const Field& /*field*/, const Header& /*earlier*/,
                                                 std::span<const std::uint8_t> bits) const
{
    const unsigned version = read_bits(bits, 0, 4);
    const Mcs mcs{static_cast<Modulation>(read_bits(bits, 4, 2)),
                  header_rates[read_bits(bits, 6, 2)], version == ldpc_version};
    const auto length = static_cast<int>(read_bits(bits, 8, 12));
    if (read_bits(bits, field_bits, check_bits) != header_crc(bits) ||
        (version != convolutional_version && !mcs.ldpc) || !is_native(mcs) || length <= crc_bytes) {
        return std::nullopt;
    }
    return Header{mcs, length, static_cast<int>(read_bits(bits, 20, 16))};
}

Bits NativeFormat::payload_bits(const Field& field, const Header& header,
                                std::span<const std::uint8_t> payload) const
{
    Bytes bytes = with_crc(payload);
    scramble(bytes, header.sequence);
    Bits bits = unpack(bytes);
    bits.resize(field.coding.bits); // any tail
    return bits;
}

Bytes NativeFormat::payload_bytes(const Header& header, std::span<const std::uint8_t> bits) const
{
    Bytes bytes = pack(bits);
    scramble(bytes, header.sequence);
    return bytes;
}

BitMap NativeFormat::header_interleaver(const Field& field) const
{
    std::vector<int> cells;
    for (int row = 0; row < field.steps * code().symbols(); ++row) {
        const int width = count_of(field.plan->data(field.first_step + row / code().symbols()));
        for (int index = 0; index < width; ++index) {
            cells.push_back(cell(field, row, index, 0));
        }
    }
    BitMap map(field.coding.coded_bits());
    const std::size_t stride = golden_stride(count_of(cells));
    for (int k = 0; k < count_of(cells); ++k) {
        map.place(k % (2 * header_length), cells[k * stride % cells.size()]);
    }
    invert_some_copies(map);
    return map;
}

/// Neighbours in the code get distant subcarriers, by design, and unrelated times, by chance.
BitMap NativeFormat::payload_interleaver(const Field& field) const
{
    const auto kept = field.coding.sent_positions();
    const int depth = bits_of(field.coding.mcs.modulation);
    const int width = data_width();
    const int columns = depth * width;
    const int rows = field.steps * code().symbols();
    const int stride = golden_stride(width);

    Xorshift generator(interleaver_seed);
    // Frames of mixed lengths each need their own, so the loop below only looks up.
    std::vector<const int*> row_data(rows);
    for (int row = 0; row < rows; ++row) {
        row_data[row] = field.plan->data(field.first_step + row / code().symbols()).data();
    }
    const int pitch = padded_size(subcarriers());
    std::vector<int> cells(static_cast<std::size_t>(rows) * columns);
    for (int column = 0; column < columns; ++column) {
        const int index = column * stride % width;
        const int bit = (column / width + column % width) % depth;
        auto row = static_cast<int>(generator.next() % rows);
        for (int k = column; k < rows * columns; k += columns) {
            cells[k] = (row * depth + bit) * pitch + row_data[row][index];
            row = row + 1 == rows ? 0 : row + 1;
        }
    }
    BitMap map(field.coding.coded_bits());
    for (std::size_t k = 0; k < cells.size(); ++k) {
        map.place(kept[k < kept.size() ? k : k % kept.size()], cells[k]);
    }
    invert_some_copies(map);
    return map;
}

void NativeFormat::make_training()
{
    // Every subcarrier draws its values, so that a band's training does not depend on the
    // others.
    Xorshift generator(training_seed);
    std::vector<Samples> stf(code().antennas(), Samples(subcarriers()));
    std::vector<float> ltf;
    int stf_subcarriers = 0;
    for (int fft_index = -fft_size() / 2, subcarrier = 0; subcarrier < subcarriers(); ++fft_index) {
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
    const auto scale =
        static_cast<float>(std::sqrt(0.5 * subcarriers() / stf_subcarriers / code().antennas()));
    for (auto& training : stf) {
        for (auto& value : training) {
            value *= scale;
        }
    }
    // The STF's ±2 subcarriers, one alias on each side, and room for noise.
    add_stf_and_ltf(std::move(stf), std::move(ltf));
}

std::vector<int> NativeFormat::comb(int count, int phase) const
{
    if (d_pilots.random) {
        return random_pilots(count, phase);
    }
    const int stagger = d_pilots.stagger;
    std::vector<int> pilots(count);
    for (int pilot = 0; pilot < count; ++pilot) {
        pilots[pilot] = (2 * (pilot * stagger + phase) + 1) * subcarriers() / (2 * count * stagger);
    }
    return pilots;
}

std::vector<int> NativeFormat::random_pilots(int count, int phase) const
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

FormatPointer make_native_format(const LinkConfig& link, int user)
{
    validate_ltf_link(link);
    if (link.guard == Guard::cyclic) {
        return std::make_shared<NativeFormat>(link, user, cyclic_pilot);
    }
    return make_ksp_format(link, user);
}

} // namespace gr::kofdm
