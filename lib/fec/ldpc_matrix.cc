#include "fec/ldpc_matrix.h"

#include "numeric/require.h"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

namespace gr::kofdm {
namespace {

constexpr std::array lengths{648, 1296, 1944};
constexpr std::array rates{CodeRate::half, CodeRate::two_thirds, CodeRate::three_quarters,
                           CodeRate::five_sixths};

constexpr int entry_width = 3;

/// The matrix prototypes of IEEE 802.11: each block's shift, or a dash for an empty block.
constexpr std::array<std::string_view, lengths.size() * rates.size()> prototypes{
    // 648 bits, rate 1/2
    "  0  -  -  -  0  0  -  -  0  -  -  0  1  0  -  -  -  -  -  -  -  -  -  -"
    " 22  0  -  - 17  -  0  0 12  -  -  -  -  0  0  -  -  -  -  -  -  -  -  -"
    "  6  -  0  - 10  -  -  - 24  -  0  -  -  -  0  0  -  -  -  -  -  -  -  -"
    "  2  -  -  0 20  -  -  - 25  0  -  -  -  -  -  0  0  -  -  -  -  -  -  -"
    " 23  -  -  -  3  -  -  -  0  -  9 11  -  -  -  -  0  0  -  -  -  -  -  -"
    " 24  - 23  1 17  -  3  - 10  -  -  -  -  -  -  -  -  0  0  -  -  -  -  -"
    " 25  -  -  -  8  -  -  -  7 18  -  -  0  -  -  -  -  -  0  0  -  -  -  -"
    " 13 24  -  -  0  -  8  -  6  -  -  -  -  -  -  -  -  -  -  0  0  -  -  -"
    "  7 20  - 16 22 10  -  - 23  -  -  -  -  -  -  -  -  -  -  -  0  0  -  -"
    " 11  -  -  - 19  -  -  - 13  -  3 17  -  -  -  -  -  -  -  -  -  0  0  -"
    " 25  -  8  - 23 18  - 14  9  -  -  -  -  -  -  -  -  -  -  -  -  -  0  0"
    "  3  -  -  - 16  -  -  2 25  5  -  -  1  -  -  -  -  -  -  -  -  -  -  0",
    // 648 bits, rate 2/3
    " 25 26 14  - 20  -  2  -  4  -  -  8  - 16  - 18  1  0  -  -  -  -  -  -"
    " 10  9 15 11  -  0  -  1  -  - 18  -  8  - 10  -  -  0  0  -  -  -  -  -"
    " 16  2 20 26 21  -  6  -  1 26  -  7  -  -  -  -  -  -  0  0  -  -  -  -"
    " 10 13  5  0  -  3  -  7  -  - 26  -  - 13  - 16  -  -  -  0  0  -  -  -"
    " 23 14 24  - 12  - 19  - 17  -  -  - 20  - 21  -  0  -  -  -  0  0  -  -"
    "  6 22  9 20  - 25  - 17  -  8  - 14  - 18  -  -  -  -  -  -  -  0  0  -"
    " 14 23 21 11 20  - 24  - 18  - 19  -  -  -  - 22  -  -  -  -  -  -  0  0"
    " 17 11 11 20  - 21  - 26  -  3  -  - 18  - 26  -  1  -  -  -  -  -  -  0",
    // 648 bits, rate 3/4
    " 16 17 22 24  9  3 14  -  4  2  7  - 26  -  2  - 21  -  1  0  -  -  -  -"
    " 25 12 12  3  3 26  6 21  - 15 22  - 15  -  4  -  - 16  -  0  0  -  -  -"
    " 25 18 26 16 22 23  9  -  0  -  4  -  4  -  8 23 11  -  -  -  0  0  -  -"
    "  9  7  0  1 17  -  -  7  3  -  3 23  - 16  -  - 21  -  0  -  -  0  0  -"
    " 24  5 26  7  1  -  - 15 24 15  -  8  - 13  - 13  - 11  -  -  -  -  0  0"
    "  2  2 19 14 24  1 15 19  - 21  -  2  - 24  -  3  -  2  1  -  -  -  -  0",
    // 648 bits, rate 5/6
    " 17 13  8 21  9  3 18 12 10  0  4 15 19  2  5 10 26 19 13 13  1  0  -  -"
    "  3 12 11 14 11 25  5 18  0  9  2 26 26 10 24  7 14 20  4  2  -  0  0  -"
    " 22 16  4  3 10 21 12  5 21 14 19  5  -  8  5 18 11  5  5 15  0  -  0  0"
    "  7  7 14 14  4 16 16 24 24 10  1  7 15  6 10 26  8 18 21 14  1  -  -  0",
    // 1296 bits, rate 1/2
    " 40  -  -  - 22  - 49 23 43  -  -  -  1  0  -  -  -  -  -  -  -  -  -  -"
    " 50  1  -  - 48 35  -  - 13  - 30  -  -  0  0  -  -  -  -  -  -  -  -  -"
    " 39 50  -  -  4  -  2  -  -  -  - 49  -  -  0  0  -  -  -  -  -  -  -  -"
    " 33  -  - 38 37  -  -  4  1  -  -  -  -  -  -  0  0  -  -  -  -  -  -  -"
    " 45  -  -  -  0 22  -  - 20 42  -  -  -  -  -  -  0  0  -  -  -  -  -  -"
    " 51  -  - 48 35  -  -  - 44  - 18  -  -  -  -  -  -  0  0  -  -  -  -  -"
    " 47 11  -  -  - 17  -  - 51  -  -  -  0  -  -  -  -  -  0  0  -  -  -  -"
    "  5  - 25  -  6  - 45  - 13 40  -  -  -  -  -  -  -  -  -  0  0  -  -  -"
    " 33  -  - 34 24  -  -  - 23  -  - 46  -  -  -  -  -  -  -  -  0  0  -  -"
    "  1  - 27  -  1  -  -  - 38  - 44  -  -  -  -  -  -  -  -  -  -  0  0  -"
    "  - 18  -  - 23  -  -  8  0 35  -  -  -  -  -  -  -  -  -  -  -  -  0  0"
    " 49  - 17  - 30  -  -  - 34  -  - 19  1  -  -  -  -  -  -  -  -  -  -  0",
    // 1296 bits, rate 2/3
    " 39 31 22 43  - 40  4  - 11  -  - 50  -  -  -  6  1  0  -  -  -  -  -  -"
    " 25 52 41  2  6  - 14  - 34  -  -  - 24  - 37  -  -  0  0  -  -  -  -  -"
    " 43 31 29  0 21  - 28  -  -  2  -  -  7  - 17  -  -  -  0  0  -  -  -  -"
    " 20 33 48  -  4 13  - 26  -  - 22  -  - 46 42  -  -  -  -  0  0  -  -  -"
    " 45  7 18 51 12 25  -  -  - 50  -  -  5  -  -  -  0  -  -  -  0  0  -  -"
    " 35 40 32 16  5  -  - 18  -  - 43 51  - 32  -  -  -  -  -  -  -  0  0  -"
    "  9 24 13 22 28  -  - 37  -  - 25  -  - 52  - 13  -  -  -  -  -  -  0  0"
    " 32 22  4 21 16  -  -  - 27 28  - 38  -  -  -  8  1  -  -  -  -  -  -  0",
    // 1296 bits, rate 3/4
    " 39 40 51 41  3 29  8 36  - 14  -  6  - 33  - 11  -  4  1  0  -  -  -  -"
    " 48 21 47  9 48 35 51  - 38  - 28  - 34  - 50  - 50  -  -  0  0  -  -  -"
    " 30 39 28 42 50 39  5 17  -  6  - 18  - 20  - 15  - 40  -  -  0  0  -  -"
    " 29  0  1 43 36 30 47  - 49  - 47  -  3  - 35  - 34  -  0  -  -  0  0  -"
    "  1 32 11 23 10 44 12  7  - 48  -  4  -  9  - 17  - 16  -  -  -  -  0  0"
    " 13  7 15 47 23 16 47  - 43  - 29  - 52  -  2  - 53  -  1  -  -  -  -  0",
    // 1296 bits, rate 5/6
    " 48 29 37 52  2 16  6 14 53 31 34  5 18 42 53 31 45  - 46 52  1  0  -  -"
    " 17  4 30  7 43 11 24  6 14 21  6 39 17 40 47  7 15 41 19  -  -  0  0  -"
    "  7  2 51 31 46 23 16 11 53 40 10  7 46 53 33 35  - 25 35 38  0  -  0  0"
    " 19 48 41  1 10  7 36 47  5 29 52 52 31 10 26  6  3  2  - 51  1  -  -  0",
    // 1944 bits, rate 1/2
    " 57  -  -  - 50  - 11  - 50  - 79  -  1  0  -  -  -  -  -  -  -  -  -  -"
    "  3  - 28  -  0  -  -  - 55  7  -  -  -  0  0  -  -  -  -  -  -  -  -  -"
    " 30  -  -  - 24 37  -  - 56 14  -  -  -  -  0  0  -  -  -  -  -  -  -  -"
    " 62 53  -  - 53  -  -  3 35  -  -  -  -  -  -  0  0  -  -  -  -  -  -  -"
    " 40  -  - 20 66  -  - 22 28  -  -  -  -  -  -  -  0  0  -  -  -  -  -  -"
    "  0  -  -  -  8  - 42  - 50  -  -  8  -  -  -  -  -  0  0  -  -  -  -  -"
    " 69 79 79  -  -  - 56  - 52  -  -  -  0  -  -  -  -  -  0  0  -  -  -  -"
    " 65  -  -  - 38 57  -  - 72  - 27  -  -  -  -  -  -  -  -  0  0  -  -  -"
    " 64  -  -  - 14 52  -  - 30  -  - 32  -  -  -  -  -  -  -  -  0  0  -  -"
    "  - 45  - 70  0  -  -  - 77  9  -  -  -  -  -  -  -  -  -  -  -  0  0  -"
    "  2 56  - 57 35  -  -  -  -  - 12  -  -  -  -  -  -  -  -  -  -  -  0  0"
    " 24  - 61  - 60  -  - 27 51  -  - 16  1  -  -  -  -  -  -  -  -  -  -  0",
    // 1944 bits, rate 2/3
    " 61 75  4 63 56  -  -  -  -  -  -  8  -  2 17 25  1  0  -  -  -  -  -  -"
    " 56 74 77 20  -  -  - 64 24  4 67  -  7  -  -  -  -  0  0  -  -  -  -  -"
    " 28 21 68 10  7 14 65  -  -  - 23  -  -  - 75  -  -  -  0  0  -  -  -  -"
    " 48 38 43 78 76  -  -  -  -  5 36  - 15 72  -  -  -  -  -  0  0  -  -  -"
    " 40  2 53 25  - 52 62  - 20  -  - 44  -  -  -  -  0  -  -  -  0  0  -  -"
    " 69 23 64 10 22  - 21  -  -  -  -  - 68 23 29  -  -  -  -  -  -  0  0  -"
    " 12  0 68 20 55 61  - 40  -  -  - 52  -  -  - 44  -  -  -  -  -  -  0  0"
    " 58  8 34 64 78  -  - 11 78 24  -  -  -  -  - 58  1  -  -  -  -  -  -  0",
    // 1944 bits, rate 3/4
    " 48 29 28 39  9 61  -  -  - 63 45 80  -  -  - 37 32 22  1  0  -  -  -  -"
    "  4 49 42 48 11 30  -  -  - 49 17 41 37 15  - 54  -  -  -  0  0  -  -  -"
    " 35 76 78 51 37 35 21  - 17 64  -  -  - 59  7  -  - 32  -  -  0  0  -  -"
    "  9 65 44  9 54 56 73 34 42  -  -  - 35  -  -  - 46 39  0  -  -  0  0  -"
    "  3 62  7 80 68 26  - 80 55  - 36  - 26  -  9  - 72  -  -  -  -  -  0  0"
    " 26 75 33 21 69 59  3 38  -  -  - 35  - 62 36 26  -  -  1  -  -  -  -  0",
    // 1944 bits, rate 5/6
    " 13 48 80 66  4 74  7 30 76 52 37 60  - 49 73 31 74 73 23  -  1  0  -  -"
    " 69 63 74 56 64 77 57 65  6 16 51  - 64  - 68  9 48 62 54 27  -  0  0  -"
    " 51 15  0 80 24 25 42 54 44 71 71  9 67 35  - 58  - 29  - 53  0  -  0  0"
    " 16 29 36 41 44 56 59 37 50 24  - 65  4 65 52  -  4  - 73 52  1  -  -  0",
};

LdpcMatrix parse(std::string_view prototype, int length)
{
    LdpcMatrix matrix{length / LdpcMatrix::columns, {}};
    while (!prototype.empty()) {
        auto& row = matrix.rows.emplace_back();
        for (int column = 0; column < LdpcMatrix::columns; ++column) {
            const std::string entry(prototype.substr(0, entry_width));
            prototype.remove_prefix(entry_width);
            if (entry.back() != '-') {
                row.push_back({column, std::stoi(entry)});
            }
        }
    }
    return matrix;
}

} // namespace

const LdpcMatrix& LdpcMatrix::of(int length, CodeRate rate)
{
    static const auto matrices = [] {
        std::array<LdpcMatrix, prototypes.size()> all;
        for (std::size_t index = 0; index < all.size(); ++index) {
            all[index] = parse(prototypes[index], lengths[index / rates.size()]);
        }
        return all;
    }();
    const std::size_t length_index = std::ranges::find(lengths, length) - lengths.begin();
    const std::size_t rate_index = std::ranges::find(rates, rate) - rates.begin();
    require(length_index < lengths.size() && rate_index < rates.size(),
            "an LDPC code has 648, 1296 or 1944 bits, and the rate 1/2, 2/3, 3/4 or 5/6");
    return matrices[length_index * rates.size() + rate_index];
}

void LdpcMatrix::encode(std::span<const std::uint8_t> message, std::span<std::uint8_t> parity) const
{
    const int first_parity = message_columns();
    std::array<std::uint8_t, columns * max_block> word{};
    std::ranges::copy(message, word.begin());
    const auto add = [&, size = block](Block from, int to_column) {
        const std::uint8_t* in = &word[from.column * size];
        std::uint8_t* out = &word[to_column * size];
        const int straight = size - from.shift;
        std::transform(out, out + straight, in + from.shift, out, std::bit_xor());
        std::transform(out + straight, out + size, in, out + straight, std::bit_xor());
    };
    // In the sum of all rows, only the first block of the parity is left beside the message.
    for (const auto& row : rows) {
        for (const Block entry : row) {
            if (entry.column < first_parity) {
                add(entry, first_parity);
            }
        }
    }
    // Each row but the last then ends with the one block that is still unknown.
    for (const auto& row : std::span(rows).first(rows.size() - 1)) {
        for (const Block entry : std::span(row).first(row.size() - 1)) {
            add(entry, row.back().column);
        }
    }
    std::copy_n(&word[first_parity * block], parity.size(), parity.begin());
}

} // namespace gr::kofdm
