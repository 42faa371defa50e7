#pragma once

#include "modem/numerology.h"

#include <functional>

namespace gr::kofdm {

/// What the subcarriers of a field carry, step by step. Steps are counted from the frame's start.
class SubcarrierPlan {
public:
    /// `row` counts symbols from the plan's first; `pilot` counts the pilots of a step.
    using PilotValue = std::function<Sample(int row, int pilot, int subcarrier)>;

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
};

/// For training, in which every subcarrier is a pilot.
SubcarrierPlan training_plan(const Numerology& numerology, SubcarrierPlan::PilotValue value);

} // namespace gr::kofdm
