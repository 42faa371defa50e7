#pragma once

#include "modem/space_time_code.h"
#include "numeric/matrix.h"

namespace gr::kofdm {

/// Pilots that two antennas send outside their space-time code, as 802.11n and ac do. Over a step
/// they are a matrix X, slots × antennas, whose columns have unit energy.
struct UncodedPilots {
    std::span<const int> subcarriers;
    bool are_alike = false; ///< both antennas send the same; else the columns are orthogonal
    Rows products;          ///< [step][link], a column for each pilot: Xᴴ Y, or 0 if there is none
};

/// A view of received subcarriers and of the pilots among them. A step is one space-time codeword,
/// or one OFDM symbol on one antenna. Every row is `padded_size` long.
struct Grid {
    const SpaceTimeCode* code = nullptr;
    int antennas = 1; ///< that receive

    Rows received;           ///< [step][slot][antenna]
    Rows known;              ///< [step][symbol]: the pilots before space-time coding, elsewhere 0
    Rows unknown;            ///< [step]: 1 on a subcarrier that carries data, elsewhere 0
    Rows samples;            ///< [step][antenna]: of the prefix if it is used, or of a KSP block
    UncodedPilots uncoded{}; ///< their subcarriers count as empty in the rows above

    int steps() const { return unknown.rows; }
    int columns() const { return unknown.columns; }

    /// Antenna pairs. The pair (receive r, transmit t) is number r × transmit antennas + t.
    int links() const { return antennas * code->antennas(); }

    /// What an uncoded pilot's Xᴴ Y holds of the link from the other transmit antenna, `link` ^ 1.
    Sample crosstalk(int link, int subcarrier) const
    {
        const Sample turn = uncoded.are_alike ? code->turns()[subcarrier] : 0;
        return link % 2 ? std::conj(turn) : turn;
    }

    Grid window(int first, int count) const
    {
        const auto part = [&](const Rows& rows, int height) {
            return rows.empty() ? rows : rows.row_range(first * height, count * height);
        };
        return {code,
                antennas,
                part(received, code->slots() * antennas),
                part(known, code->symbols()),
                part(unknown, 1),
                part(samples, antennas),
                {uncoded.subcarriers, uncoded.are_alike, part(uncoded.products, links())}};
    }
    Grid step(int index) const { return window(index, 1); }
};

} // namespace gr::kofdm
