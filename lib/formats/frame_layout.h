// A frame as a list of fields. Transmitter and receiver work from this description alone.
#pragma once

#include "fec/channel_code.h"
#include "formats/subcarrier_plan.h"
#include "modem/constellation.h"

namespace gr::kofdm {

enum class Role {
    stf,      ///< a short training field: only for detection, and without steps
    training, ///< an LTF or sync words: every subcarrier is known
    header,
    payload,
    gap,  ///< without steps: symbols that no receiver needs
    body, ///< the rest of the frame, which has a format of its own or cannot be read
};

/// Where a field's OFDM symbols lie, and what guards them. All in samples.
struct SymbolTiming {
    int prefix = 0;       ///< before each symbol of the first step
    int later_prefix = 0; ///< before those of the other steps
    int slot_pitch = 0;   ///< from one symbol of a space-time codeword to the next
    int step_pitch = 0;
    /// Replaces each prefix, and also follows the last symbol. Empty for a cyclic prefix.
    std::span<const Sample> ksp_guard;
    /// A symbol on every second or fourth subcarrier repeats so often within an FFT length. It may
    /// be sent for one period only, with the same power.
    int repeats = 1;

    /// Each symbol has the link's guard.
    static SymbolTiming ordinary(const Numerology& numerology);
};

/// Steps within a payload that repeat the frame's training.
struct Midambles {
    int count = 0;
    int period = 0; ///< the steps of data before each
    SymbolTiming timing{};
    const SubcarrierPlan* plan = nullptr;
};

/// How a header's or a payload's bits become symbols.
struct Coding {
    Mcs mcs;
    int bits = 0;              ///< of the message, up to the end of any tail
    int padded_bits = 0;       ///< with the padding after the tail, which is encoded too
    float amplitude = 1;       ///< of the symbols
    int spare_subcarriers = 0; ///< at the end of the last step's data, which stay empty
    LdpcPlan ldpc{};           ///< with that code, of a message of `bits` without padding
    /// In a body: the OFDM symbols with data. If the last of them, or with STBC the last two, hold
    /// only so many coded bits each, any bits fill them up.
    int symbols = 0;
    int last_symbol_bits = 0;

    CodeKind code() const { return code_kind(mcs); }
    Constellation constellation() const { return Constellation(mcs.modulation, amplitude); }
    bool operator==(const Coding&) const = default;

    /// The length of the code's LLR vector: with the padding, or for so many of the first bits.
    int coded_bits() const { return coded_bits(padded_bits); }
    int coded_bits(int message_bits) const;

    /// Where in the code's LLR vector each sent bit belongs, in the order sent: without the
    /// punctured bits, and with those that the code repeats.
    std::vector<int> sent_positions() const;
};

/// It points into its format, which must outlive it.
struct Field {
    Role role = Role::payload;
    int first_sample = 0;
    int samples = 0;
    int first_step = 0;
    int steps = 0;
    SymbolTiming timing;
    const SpaceTimeCode* space_time_code = nullptr;
    const SubcarrierPlan* plan = nullptr;
    Coding coding;                     ///< of a header or a payload
    std::span<const Samples> periodic; ///< of an STF: each antenna's subcarriers, or symbols
    unsigned turned_steps = 0; ///< a bit for each step whose data are multiplied by j: QBPSK
    int slack = 0;             ///< of a body: the samples after it that its receiver may need
    int cyclic_shift = 0;      ///< of a body: that of its second antenna in the fields before it
    int extension = 0;         ///< of a body: its last samples, which may hold anything
    float level = 1; ///< of a body: its subcarriers' power over that of the first training
    Midambles midambles{};

    int end_step() const { return first_step + steps; }
    int end_sample() const { return first_sample + samples; }

    // Steps are counted from the frame's start.
    int midambles_before(int step) const
    {
        return midambles.count == 0
                   ? 0
                   : std::min((step - first_step) / (midambles.period + 1), midambles.count);
    }
    bool is_midamble(int step) const { return midambles_before(step + 1) > midambles_before(step); }
    const SymbolTiming& timing_at(int step) const
    {
        return is_midamble(step) ? midambles.timing : timing;
    }
    PlanStep plan_at(int step) const
    {
        return is_midamble(step) ? PlanStep{midambles.plan, 0}
                                 : PlanStep{plan, step - midambles_before(step)};
    }

    /// Where an OFDM symbol begins after its prefix.
    int symbol_start(int step, int slot) const
    {
        return first_sample + timing.prefix + (step - first_step) * timing.step_pitch +
               midambles_before(step) * (midambles.timing.step_pitch - timing.step_pitch) +
               slot * timing_at(step).slot_pitch;
    }
    bool is_turned(int step) const
    {
        return turned_steps != 0 && (turned_steps >> (step - first_step) & 1U) != 0;
    }
    void turn_data(int step, Sample* row, Sample factor) const;
    /// The last step may lack its later slots.
    bool has_symbol(int step, int slot) const { return symbol_start(step, slot) < end_sample(); }
    int prefix(int step) const { return step == first_step ? timing.prefix : timing.later_prefix; }
};

/// The fields in the order sent, as far as the headers that were read describe them.
struct FrameLayout {
    std::vector<Field> fields;

    /// What a receiver decodes next: a header, or at last the payload or a body.
    const Field& last() const { return fields.back(); }
    bool is_complete() const { return last().role == Role::payload || last().role == Role::body; }

    int steps() const { return last().end_step(); }
    int samples() const { return last().end_sample() + count_of(last().timing.ksp_guard); }

    const Field& first(Role role) const;
    const Field& field_at(int step) const; ///< the last field runs on without end

    /// Of an OFDM symbol, counted over the frame's steps and their slots.
    int symbol_start(int symbol) const;
    int symbol_repeats(int symbol) const;

    /// The moment that a step's channel stands for, in samples.
    double middle_of(int step, int fft_size) const;

    /// Places a field behind the others.
    void append(Field field);
};

/// The interleaver of a field: where each coded bit is sent.
struct BitMap {
    static constexpr int unsent = -1;

    explicit BitMap(int coded_bits = 0) : cells(coded_bits, unsent) {}

    /// For each bit of the code's LLR vector, its cell of the field's array
    /// [step][symbol][bit][padded subcarrier]. Those of any filling bits follow.
    std::vector<int> cells;

    /// Further cells of a bit. Some are inverted, as a pattern that repeats across the subcarriers
    /// would make a peak in time.
    struct Copy {
        int cell;
        int coded;
        bool is_inverted = false;
    };
    std::vector<Copy> copies;

    /// Returns its place among the bits.
    int add_filling_bit()
    {
        cells.push_back(unsent);
        return count_of(cells) - 1;
    }

    void place(int coded, int cell)
    {
        if (cells[coded] == unsent) {
            cells[coded] = cell;
        } else {
            copies.push_back({cell, coded});
        }
    }

    /// Writes the cells of the bits that `coded` holds, which may lack those of a padding.
    void scatter(std::span<const std::uint8_t> coded, std::span<std::uint8_t> out) const;
};

} // namespace gr::kofdm
