#pragma once

#include "modem/numerology.h"

#include <functional>

namespace gr::kofdm {

/// What the subcarriers of a field carry, step by step. Steps are counted from the frame's start.
class SubcarrierPlan {
public:
    /// `row` counts symbols from the plan's first; `pilot` counts the pilots of a step. A `Sample`
    /// would come back through memory, which takes four times as long.
    using PilotValue = std::function<Complex(int row, int pilot, int subcarrier)>;

    /// `pilot_energy` is the mean of the pilots' squared sizes.
    SubcarrierPlan(const Numerology& numerology, int first_step, PilotValue value,
                   float pilot_energy = 1);

    /// The first call is for the first step; the later ones take turns from that step on.
    /// Without `data`, all other subcarriers carry data.
    void add_step(std::vector<int> pilots);
    void add_step(std::vector<int> pilots, std::vector<int> data);

    std::span<const int> pilots(int step) const { return allocation(step).pilots; }
    std::span<const int> data(int step) const { return allocation(step).data; }
    std::span<const int> idle(int step) const { return allocation(step).idle; } ///< stay empty

    /// The steps after which pilots return to their subcarriers.
    int period() const { return count_of(d_allocations) - 1; }
    float pilot_energy() const { return d_pilot_energy; }

    /// Writes the pilots of one symbol of a step, and leaves the other subcarriers alone.
    void write_pilots(int step, int symbol, Sample* row) const;

    /// For two antennas: pilots on subcarriers that the steps leave idle, which bypass the
    /// space-time code. `value` takes the row 2 × slot + antenna, with the slots counted from the
    /// plan's first.
    void set_uncoded_pilots(std::vector<int> subcarriers, PilotValue value, bool are_alike);
    std::span<const int> uncoded_pilots() const { return d_uncoded; }
    bool are_alike() const { return d_are_alike; } ///< on both antennas

    /// As it is sent, with the antenna's share of the power and its cyclic shift.
    Sample uncoded_pilot(const SpaceTimeCode& code, int step, int slot, int antenna,
                         int pilot) const;

private:
    struct Allocation {
        std::vector<int> pilots, data, idle;
    };

    const Allocation& allocation(int step) const
    {
        return d_allocations[step == d_first_step ? 0 : 1 + (step - d_first_step) % period()];
    }

    std::vector<int> d_band;
    int d_symbols; ///< in a step
    int d_first_step;
    PilotValue d_value;
    float d_pilot_energy;
    std::vector<Allocation> d_allocations;
    std::vector<int> d_uncoded;
    PilotValue d_uncoded_value;
    bool d_are_alike = false;
};

/// A step as its plan counts it, which leaves midambles out.
struct PlanStep {
    const SubcarrierPlan* plan;
    int step;

    std::span<const int> pilots() const { return plan->pilots(step); }
    std::span<const int> data() const { return plan->data(step); }
    std::span<const int> idle() const { return plan->idle(step); }
    void write_pilots(int symbol, Sample* row) const { plan->write_pilots(step, symbol, row); }
    Sample uncoded_pilot(const SpaceTimeCode& code, int slot, int antenna, int pilot) const
    {
        return plan->uncoded_pilot(code, step, slot, antenna, pilot);
    }
};

/// For training, in which every subcarrier is a pilot.
SubcarrierPlan training_plan(const Numerology& numerology, SubcarrierPlan::PilotValue value);

} // namespace gr::kofdm
