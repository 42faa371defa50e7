// Loiola, Lopes and Romano's Kalman trackers for flat space-time coded channels, 2011.
// The equation numbers are theirs.
#pragma once

#include "modem/alphabet.h"
#include "modem/space_time_code.h"
#include "numeric/matrix.h"

#include <array>

namespace gr::kofdm {

/// The root of (34) or (41): the steady variance of a prediction, if the variance grows by
/// `growth` and then by `process`, and each measurement has the variance `noise`.
double steady_variance(double growth, double process, double noise);

/// The trackers' recursion. An orthogonal code measures every direction equally well, so in the
/// eigenbasis of the antennas' correlation each mode has a scalar filter, in a vector lane for its
/// real part and one for its imaginary part.
struct ModeFilters {
    static constexpr int max_lanes = 2 * max_antennas * max_antennas;
    using Lanes = std::array<float, max_lanes>;

    int lanes = 0; ///< in use, padded to whole vectors
    int symbols = 1;
    float code_gain = 1;
    float noise = 1;
    bool is_steady = false;
    std::array<std::array<float, 2>, 2> transition{}; ///< of value and slope
    float growth = 1;                                 ///< α², on the covariance alone
    std::array<float, 3> process{};                   ///< value, cross and slope, for unit power
    Lanes power{};                                    ///< the eigenvalues

    // The prediction for the next codeword.
    Lanes value{}, slope{};
    Lanes value_variance{}, cross_variance{}, slope_variance{};
};

/// Where `track_modes` writes, a codeword after another. Each may be null.
struct TrackedCodewords {
    std::uint8_t* labels = nullptr;
    Sample* symbols = nullptr;  ///< equalised
    float* modes = nullptr;     ///< after the update
    float* variances = nullptr; ///< of the prediction
};

/// Each row of `matched` is Dᵢᴴ Y in the eigenbasis, for one part i after another.
/// The symbols are `known`, or if that is null are decided under the prediction.
void track_modes(ModeFilters& filters, const Rows& matched, const Sample* known,
                 const SymbolAlphabet& alphabet, const TrackedCodewords& out);

struct FlatOutput {
    Bytes labels;
    Samples symbols;
    Samples channel;             ///< [codeword][link]
    std::vector<float> variance; ///< [codeword][mode], strongest first
    bool with_symbols = false;
    bool with_channel = false; ///< and its variance
};

/// Tracks the channel and decodes, given where the training is.
class FlatTracker {
public:
    /// Refuses impossible settings with the cause.
    FlatTracker(SpaceTimeCode code, Alphabet alphabet, const TrackerConfig& config);

    const SpaceTimeCode& code() const { return d_code; }
    const SymbolAlphabet& alphabet() const { return d_alphabet; }
    int links() const { return d_eigenvectors.rows; }

    /// `received` holds whole codewords, [slot][antenna]. Returns whether the training's start
    /// contradicted the estimate, which then starts afresh. It has no labels and no symbols.
    bool train(std::span<const Sample> received, std::span<const Sample> symbols, FlatOutput& out);
    void decode(std::span<const Sample> received, FlatOutput& out);

    /// Makes the next training start afresh.
    void forget() { d_has_estimate = false; }

private:
    void choose_filters(const TrackerConfig& config);
    void make_matcher();
    Rows match(std::span<const Sample> received);
    ModeFilters::Lanes measure(const Rows& matched, const Sample* symbols) const;
    bool contradicts(const ModeFilters::Lanes& measured, int codewords) const;
    void run(const Rows& matched, const Sample* known, FlatOutput& out);

    SpaceTimeCode d_code;
    SymbolAlphabet d_alphabet;
    int d_antennas;
    bool d_recovers;
    bool d_has_estimate = false;
    Table d_eigenvectors;
    ModeFilters d_fresh, d_filters;
    Matrix<float> d_matcher;
    std::vector<float> d_matched, d_modes, d_variances;
};

} // namespace gr::kofdm
