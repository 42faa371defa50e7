#pragma once

#include "estimation/kalman_estimator.h"
#include "formats/frame_layout.h"
#include "formats/mcs.h"
#include "formats/metadata.h"
#include "sync/acquirer.h"
#include "sync/preamble.h"

#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string_view>

namespace gr::kofdm {

/// What a format notes for itself from one header to the next. No other code reads it.
struct HeaderNotes {
    int stage = 0;            ///< which header is due
    int announced = 0;        ///< the length that the first header gave
    int unpadded = 0;         ///< the length before a transmitter padded it
    int next_stage = 0;       ///< if that header cannot be read
    int extra_training = 0;   ///< symbols
    int initial_symbols = 0;  ///< of the payload, before an LDPC code adds any
    int initial_segments = 0; ///< the quarters of the last of those that are in use
    int signal_kind = 0;      ///< of the second header
    std::uint64_t signal = 0; ///< its bits, with the first as the lowest
};

/// What the headers say.
struct Header {
    Mcs mcs;
    int length = 0;            ///< of the payload with its CRC, in bytes
    int sequence = 0;          ///< 0 where the format carries none
    bool is_aggregate = false; ///< the `length` holds any number of payloads
    bool is_smooth = true;     ///< or else the channel may jump from subcarrier to subcarrier
    std::string_view unread{}; ///< the kind of a frame that cannot be read
    HeaderNotes notes{};
    std::optional<int> scrambler_seed{}; ///< to send with, in a format that leaves the choice
    std::optional<int> heard_steps{};    ///< of a payload whose signal has ended early
    HeFrame he{};

    /// An aggregate still has its payloads before the break.
    bool can_be_read() const { return !heard_steps || is_aggregate; }
};

/// A frame's payloads with a good CRC, by their place in it.
using Payloads = std::map<int, Bytes>;

/// What a frame's bits have given so far.
struct Decoded {
    Payloads payloads;
    bool is_whole = false; ///< every CRC is good
    std::optional<int> scrambler_seed;
};

class FrameFormat;
using FormatPointer = std::shared_ptr<const FrameFormat>;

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
    /// header or the payload. It may also replace fields that have turned out to be others.
    virtual void extend(FrameLayout& layout, const Header& header) const = 0;

    /// Of a whole frame, as far as it was heard.
    FrameLayout layout(const Header& header) const;

    /// The training, then ordinary symbols up to so many steps, for a stage that sees no header.
    FrameLayout layout_of_steps(int steps) const;

    /// The header of the `count`th frame. Refuses what the format cannot send.
    Header make_header(Mcs mcs, std::size_t payload_bytes, std::uint64_t count) const
    {
        return make_shared_header(mcs, {&payload_bytes, 1}, count);
    }
    /// The same for payloads that share a frame. `join` then makes them the frame's one payload.
    virtual Header make_shared_header(Mcs mcs, std::span<const std::size_t> payload_bytes,
                                      std::uint64_t count) const;
    virtual Bytes join(const Header& /*header*/, std::span<const Bytes> payloads) const
    {
        return payloads[0];
    }
    virtual void check(Mcs mcs) const = 0;

    virtual BitMap interleaver(const Field& field) const = 0;

    // What enters the encoder, tail included, and the reverse. A wrong check gives nothing.
    // A later header adds to what the `earlier` ones have said.
    virtual Bits header_bits(const Field& field, const Header& header) const = 0;
    virtual std::optional<Header> parse_header(const Field& field, const Header& earlier,
                                               std::span<const std::uint8_t> bits) const = 0;
    virtual Bits payload_bits(const Field& field, const Header& header,
                              std::span<const std::uint8_t> payload) const = 0;
    /// With its CRC, which may be wrong.
    virtual Bytes payload_bytes(const Header& header, std::span<const std::uint8_t> bits) const = 0;

    /// Puts those of one or several payloads that are good into `found`. True if they all are
    /// there.
    virtual bool collect_payloads(const Header& header, std::span<const std::uint8_t> bits,
                                  Payloads& found) const;

    /// Of those bits, in a format whose transmitter may choose it.
    virtual std::optional<int> scrambler_seed(std::span<const std::uint8_t> /*bits*/) const
    {
        return std::nullopt;
    }

    /// The samples after the opening at which `presume` looks.
    virtual int glance_samples() const { return 0; }
    /// Before any header is read: what one antenna's samples, with that noise, suggest instead.
    virtual std::optional<Header> presume(std::span<const Sample> /*samples*/,
                                          float /*noise*/) const
    {
        return std::nullopt;
    }

    /// Before a header is decoded: what the shape of its equalised symbols says, if it is not this
    /// field. The rows are as `FieldDecoder` has them.
    virtual std::optional<Header> recognise(const Field& /*field*/, const Header& /*earlier*/,
                                            const Rows& /*symbols*/,
                                            const Rows& /*precision*/) const
    {
        return std::nullopt;
    }
    /// What the frame is if the header that `earlier` led to cannot be read; nothing if it is lost.
    virtual std::optional<Header> fall_back(const Header& /*earlier*/) const
    {
        return std::nullopt;
    }

    /// The format of the fields before the body, if such a frame has other subcarriers there.
    virtual FormatPointer other_opening(const Header& /*header*/) const { return nullptr; }
    /// The format of such a frame's body; null if it has a payload instead.
    virtual FormatPointer body(const Header& /*header*/) const { return nullptr; }
    /// The commonest of them, if there are any.
    virtual FormatPointer any_body() const { return nullptr; }
    /// The subcarriers of the symbol in a gap that is sent, or nothing.
    virtual Samples gap_symbol(const Header& /*header*/) const { return {}; }
    virtual int transmit_antennas(Mcs /*mcs*/) const { return code().antennas(); }
    /// The published standard that such a frame follows, if any.
    virtual std::string_view standard(Mcs /*mcs*/) const { return {}; }
    /// What a user is told of a header beside its MCS.
    virtual Metadata describe(const Header& /*header*/) const { return {}; }

    /// If each half of the band is also a channel of its own: the format of the frames there, at
    /// half the sample rate. A transmitter sends them in the primary half.
    virtual FormatPointer half() const { return nullptr; }
    /// What a header that a half has read means in the whole channel; nothing if it is impossible.
    virtual std::optional<Header> adopt(const Header& /*header*/) const { return std::nullopt; }
    virtual bool is_upper_primary() const { return false; }

    // The parts of a receiver that suit the frame. By default: an STF and LTF, and a cyclic prefix.
    virtual std::unique_ptr<Acquirer> make_acquirer(int antennas) const;
    /// For antennas that are read one by one and then aligned; null if they cannot be.
    virtual std::unique_ptr<Acquirer> make_lone_acquirer() const { return make_acquirer(1); }
    virtual std::unique_ptr<KalmanEstimator> make_estimator(const ReceiverConfig& config) const;
    virtual KeptSamples kept_samples(bool with_prefix) const;

    /// The values that an estimator takes of each OFDM symbol.
    int row_size(bool with_prefix) const { return subcarriers() + kept_samples(with_prefix).count; }

    bool has_other_users() const { return d_users > 1; }
    const Preamble& preamble() const { return d_preamble; }

    /// The samples after a preamble's start in which a detector's window may see it again.
    int preamble_reach() const
    {
        return std::max(d_preamble.samples - fft_size(), symbol_samples());
    }

protected:
    FrameFormat(const LinkConfig& link, int user);

    /// Once, it begins the opening as IEEE 802.11 does: ten periods of an STF, then in each slot an
    /// LTF of half a symbol and two whole ones. `stf` has each antenna's subcarriers, and `ltf`
    /// signs.
    void add_stf_and_ltf(std::vector<Samples> stf, std::vector<float> ltf);

    /// Or with training in ordinary symbols. `cfo_range` is in subcarriers.
    SubcarrierPlan& add_training(int steps, SubcarrierPlan::PilotValue value, double cfo_range,
                                 std::optional<int> guard = {}, int repeats = 1);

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

/// Keeps each field's interleaver, as the next frame is often alike.
class Interleavers {
public:
    const BitMap& of(const FrameFormat& format, const Field& field);

private:
    using Key = std::tuple<Coding, int, int>; ///< with the steps and the midambles' period
    std::map<int, std::pair<Key, BitMap>> d_by_first_step;
};

} // namespace gr::kofdm
