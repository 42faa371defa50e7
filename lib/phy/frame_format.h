#pragma once

#include "dsp/constellation.h"
#include "dsp/space_time_code.h"
#include "dsp/types.h"

#include <gnuradio/kofdm/link_config.h>

#include <memory>
#include <optional>
#include <span>
#include <string>

namespace gr::kofdm::phy {

/// "qam16-1/2" and the like, or without a code "qpsk".
std::string name_of(Mcs mcs);
Mcs parse_mcs(const std::string& name);

struct Header {
    Mcs mcs;
    int length = 0;   ///< of the payload with its checksum, in bytes
    int sequence = 0; ///< 0 where the format carries none
};

/// The header or the payload: one codeword, and where its bits lie.
struct Section {
    Mcs mcs;
    int first_step = 0;
    int steps = 0;
    int bits = 0;         ///< up to the end of the tail
    int encoded_bits = 0; ///< with any padding after the tail

    /// Bit `coded` of the rate-1/2 code is sent in `cell` of the array [step][symbol][bit][padded
    /// tone] that begins at `first_step`.
    struct Place {
        int cell;
        int coded;
    };
    std::vector<Place> places;

    /// Further copies, in the cells that are left. Some are inverted, as a pattern that repeats
    /// across the tones would make a peak in time.
    struct Copy {
        Place place;
        bool is_inverted;
    };
    std::vector<Copy> copies;

    float amplitude = 1; ///< of its symbols
    int spare_tones = 0; ///< at the end of the last step's data tones, which stay empty

    bool is_coded() const { return mcs.rate != CodeRate::uncoded; }
    dsp::Constellation constellation() const
    {
        return dsp::Constellation(mcs.modulation, amplitude);
    }
    int end_step() const { return first_step + steps; }
};

/// Says where one user's preamble, pilots, header and code bits are.
///
/// A frame is a preamble, the header and the payload. The preamble is ten periods of short training
/// and two steps of long training, or else sync words that are ordinary symbols. A step is one
/// space-time codeword on each tone; a tone is an index into `carriers`.
class FrameFormat {
public:
    FrameFormat(const FrameFormat&) = delete;
    FrameFormat& operator=(const FrameFormat&) = delete;
    virtual ~FrameFormat() = default;

    const LinkConfig& link() const { return d_link; }
    const dsp::SpaceTimeCode& code() const { return d_code; }
    std::span<const int> carriers() const { return d_carriers; }
    int tones() const { return count_of(d_carriers); }
    int fft_size() const { return d_link.fft_size; }
    int guard_samples() const { return d_link.guard_samples; }
    int symbol_samples() const { return fft_size() + guard_samples(); }
    int step_samples() const { return symbol_samples() * d_code.slots(); }

    /// The delays that a receiver models, in samples: the guard's, unless that is very long.
    int longest_echo() const { return std::min(guard_samples(), 128); }

    bool has_sync_words() const { return d_link.format == Format::stock; }
    int training_steps() const { return has_sync_words() ? count_of(d_link.stock.sync_words) : 2; }

    /// Of the short training, and of each slot's long training: half a symbol, then two whole ones.
    int training_samples() const { return 5 * fft_size() / 2; }
    int preamble_samples() const
    {
        return has_sync_words() ? training_steps() * symbol_samples()
                                : (1 + d_code.slots()) * training_samples();
    }
    int frame_samples(int steps) const
    {
        return preamble_samples() + (steps - training_steps()) * step_samples() + closing_samples();
    }

    bool has_known_guard() const { return d_link.guard == Guard::known; }
    int closing_samples() const { return has_known_guard() ? guard_samples() : 0; }

    /// A chirp across the carriers, for tones of unit amplitude; empty with a cyclic prefix.
    Samples known_guard() const;
    double guard_frequency(double sample) const;

    /// The samples of each symbol that an estimator needs beside its tones.
    int kept_samples(bool with_prefix) const
    {
        return has_known_guard() ? symbol_samples() : with_prefix ? guard_samples() : 0;
    }

    /// Where an OFDM symbol begins after its prefix; symbols are counted step by step.
    int symbol_start(int symbol) const;
    int prefix_samples(int symbol) const;

    /// The amplitude of a tone under a unitary transform.
    float tone_amplitude() const;

    std::span<const Sample> short_training(int antenna) const { return d_short_training[antenna]; }
    std::span<const float> long_training() const { return d_long_training; }

    /// Those on which the training shows the channel.
    std::vector<int> trained_tones() const;

    /// The mean of a pilot's squared size.
    float pilot_energy() const { return d_pilot_energy; }

    /// Of a step after the training. Nothing is sent on an idle tone.
    std::span<const int> pilot_tones(int step) const { return comb(step).pilots; }
    std::span<const int> data_tones(int step) const { return comb(step).data; }
    std::span<const int> idle_tones(int step) const { return comb(step).idle; }

    /// The steps after which pilots return to their tones.
    int pilot_period() const { return count_of(d_combs) - 1; }

    /// Writes the training or the pilots of one symbol of a step, and leaves the data tones alone.
    void write_known(int step, int symbol, Sample* tones) const;

    const Section& header_section() const { return d_header_section; }
    virtual Section payload_section(const Header& header) const = 0;
    int frame_steps(const Header& header) const;
    virtual int spare_tones(const Header& /*header*/) const { return 0; } ///< the payload's

    /// The largest carrier offset that a receiver looks for, in carriers.
    virtual double offset_range() const = 0;

    /// Refuses what the format cannot send.
    virtual void check(Mcs mcs) const = 0;

    /// What enters the encoder, tail included, and the reverse. A wrong check gives nothing.
    virtual Bits header_bits(const Header& header) const = 0;
    virtual std::optional<Header> parse_header(std::span<const std::uint8_t> bits) const = 0;
    virtual Bits payload_bits(const Header& header,
                              std::span<const std::uint8_t> payload) const = 0;
    virtual std::optional<Bytes> parse_payload(const Header& header,
                                               std::span<const std::uint8_t> bits) const = 0;

protected:
    struct Comb {
        std::vector<int> pilots, data, idle;
    };

    FrameFormat(const LinkConfig& link, int user);

    virtual Sample training_value(int step, int symbol, int tone) const;

    /// `row` counts symbols from the header's first; `pilot` counts the pilots of a step.
    virtual Sample pilot_value(int row, int pilot, int tone) const = 0;
    virtual int payload_steps(const Header& header) const = 0;

    /// The first is for the header's first step; the others take turns from that step on.
    /// Without `data`, all other tones carry data.
    void add_comb(std::vector<int> pilots);
    void add_comb(std::vector<int> pilots, std::vector<int> data);

    /// The cell of a bit on the `index`th data tone of a section's `row`th symbol.
    int cell(const Section& section, int bits_per_tone, int row, int index, int bit) const;

    std::vector<Samples> d_short_training;
    std::vector<float> d_long_training;
    Section d_header_section;
    float d_pilot_energy = 1;

private:
    const Comb& comb(int step) const
    {
        return d_combs[step == training_steps() ? 0
                                                : 1 + (step - training_steps()) % pilot_period()];
    }

    LinkConfig d_link;
    dsp::SpaceTimeCode d_code;
    std::vector<int> d_carriers;
    std::vector<Comb> d_combs;
};

using FormatPointer = std::shared_ptr<const FrameFormat>;

/// Refuses an impossible link by the name of the setting.
FormatPointer make_format(const LinkConfig& link, int user);

FormatPointer make_native_format(const LinkConfig& link, int user);
FormatPointer make_wifi_format(const LinkConfig& link);
FormatPointer make_stock_format(const LinkConfig& link);

} // namespace gr::kofdm::phy
