#pragma once

#include "estimation/kalman_estimator.h"
#include "formats/frame_layout.h"
#include "formats/mcs.h"
#include "sync/acquirer.h"
#include "sync/preamble.h"

#include <list>
#include <map>
#include <memory>
#include <optional>

namespace gr::kofdm {

/// What the headers say.
struct Header {
    Mcs mcs;
    int length = 0;   ///< of the payload with its CRC, in bytes
    int sequence = 0; ///< 0 where the format carries none
};

/// The samples of each OFDM symbol that an estimator needs beside its subcarriers.
struct KeptSamples {
    int first = 0; ///< counted from the symbol's start, after its prefix
    int count = 0;
};

/// All that is special to one kind of frame, for one user. Nothing else asks which kind it has.
class FrameFormat : public Numerology {
public:
    FrameFormat(const FrameFormat&) = delete;
    FrameFormat& operator=(const FrameFormat&) = delete;
    virtual ~FrameFormat() = default;

    /// The fields that every frame begins with, up to its first header.
    const FrameLayout& opening() const { return d_opening; }

    /// Appends the fields that follow from the header with which `layout` ends, up to the next
    /// header or the payload.
    virtual void extend(FrameLayout& layout, const Header& header) const = 0;

    /// Of a whole frame.
    FrameLayout layout(const Header& header) const;

    /// The training, then ordinary symbols up to so many steps, for a stage that sees no header.
    FrameLayout layout_of_steps(int steps) const;

    /// The header of the `count`th frame. Refuses what the format cannot send.
    Header make_header(Mcs mcs, std::size_t payload_bytes, std::uint64_t count) const;
    virtual void check(Mcs mcs) const = 0;

    virtual BitMap interleaver(const Field& field) const = 0;

    // What enters the encoder, tail included, and the reverse. A wrong check gives nothing.
    // A later header adds to what the `earlier` ones have said.
    virtual Bits header_bits(const Field& field, const Header& header) const = 0;
    virtual std::optional<Header> parse_header(const Field& field, const Header& earlier,
                                               std::span<const std::uint8_t> bits) const = 0;
    virtual Bits payload_bits(const Field& field, const Header& header,
                              std::span<const std::uint8_t> payload) const = 0;
    virtual std::optional<Bytes> parse_payload(const Header& header,
                                               std::span<const std::uint8_t> bits) const = 0;

    // The parts of a receiver that suit the frame. By default: an STF and LTF, and a cyclic prefix.
    virtual std::unique_ptr<Acquirer> make_acquirer(int antennas) const;
    /// For antennas that are read one by one and then aligned; null if they cannot be.
    virtual std::unique_ptr<Acquirer> make_lone_acquirer() const { return make_acquirer(1); }
    virtual std::unique_ptr<KalmanEstimator> make_estimator(const ReceiverConfig& config) const;
    virtual KeptSamples kept_samples(bool with_prefix) const;

    /// The values that an estimator takes of each OFDM symbol.
    int row_size(bool with_prefix) const { return subcarriers() + kept_samples(with_prefix).count; }

    const Preamble& preamble() const { return d_preamble; }

protected:
    FrameFormat(const LinkConfig& link, int user);

    /// Once, it begins the opening as IEEE 802.11 does: ten periods of an STF, then in each slot an
    /// LTF of half a symbol and two whole ones. `stf` has each antenna's subcarriers, and `ltf`
    /// signs.
    void add_stf_and_ltf(std::vector<Samples> stf, std::vector<float> ltf, double cfo_range);

    /// Or with training in ordinary symbols. `cfo_range` is in subcarriers.
    void add_training(int steps, SubcarrierPlan::PilotValue value, double cfo_range);

    /// A plan for fields after the training, to which the caller adds steps.
    SubcarrierPlan& make_plan(SubcarrierPlan::PilotValue value, float pilot_energy = 1);

    /// A field of ordinary symbols under the latest plan, which has yet to be placed.
    Field data_field(Role role, int steps, const Coding& coding) const;

    /// The cell of a bit on the `index`th data subcarrier of a field's `row`th symbol.
    int cell(const Field& field, int row, int index, int bit) const;

    FrameLayout d_opening;

private:
    void add_training_field(Field field, SubcarrierPlan::PilotValue value, double cfo_range);

    int d_users;
    std::vector<Samples> d_stf;
    std::optional<SubcarrierPlan> d_training_plan;
    std::list<SubcarrierPlan> d_plans; ///< fields point into it
    Preamble d_preamble;
};

using FormatPointer = std::shared_ptr<const FrameFormat>;

/// Keeps each field's interleaver, as the next frame is often alike.
class Interleavers {
public:
    const BitMap& of(const FrameFormat& format, const Field& field);

private:
    std::map<int, std::pair<Coding, BitMap>> d_by_first_step;
};

} // namespace gr::kofdm
