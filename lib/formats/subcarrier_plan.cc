#include "formats/subcarrier_plan.h"

#include "numeric/require.h"

#include <numeric>

namespace gr::kofdm {

SubcarrierPlan::SubcarrierPlan(const Numerology& numerology, int first_step, PilotValue value,
                               float pilot_energy)
    : d_band(numerology.band().begin(), numerology.band().end()),
      d_symbols(numerology.code().symbols()), d_first_step(first_step), d_value(std::move(value)),
      d_pilot_energy(pilot_energy)
{
}

void SubcarrierPlan::add_step(std::vector<int> pilots)
{
    std::sort(pilots.begin(), pilots.end());
    std::vector<int> data;
    for (int subcarrier = 0; subcarrier < count_of(d_band); ++subcarrier) {
        if (!std::binary_search(pilots.begin(), pilots.end(), subcarrier)) {
            data.push_back(subcarrier);
        }
    }
    add_step(std::move(pilots), std::move(data));
}

void SubcarrierPlan::add_step(std::vector<int> pilots, std::vector<int> data)
{
    Allocation step{std::move(pilots), std::move(data), {}};
    std::vector<int> uses(d_band.size());
    for (const auto* used : {&step.pilots, &step.data}) {
        for (const int subcarrier : *used) {
            require(++uses[subcarrier] == 1, "subcarrier ", d_band[subcarrier],
                    " is used twice in one symbol");
        }
    }
    for (int subcarrier = 0; subcarrier < count_of(uses); ++subcarrier) {
        if (uses[subcarrier] == 0) {
            step.idle.push_back(subcarrier);
        }
    }
    d_allocations.push_back(std::move(step));
}

void SubcarrierPlan::write_pilots(int step, int symbol, Sample* row) const
{
    int pilot = 0;
    for (const int subcarrier : pilots(step)) {
        row[subcarrier] =
            Sample(d_value((step - d_first_step) * d_symbols + symbol, pilot++, subcarrier));
    }
}

void SubcarrierPlan::set_uncoded_pilots(std::vector<int> subcarriers, PilotValue value,
                                        bool are_alike)
{
    d_uncoded = std::move(subcarriers);
    d_uncoded_value = std::move(value);
    d_are_alike = are_alike;
}

Sample SubcarrierPlan::uncoded_pilot(const SpaceTimeCode& code, int step, int slot, int antenna,
                                     int pilot) const
{
    const int row = 2 * ((step - d_first_step) * code.slots() + slot) + antenna;
    const Sample turn = antenna == 1 ? code.turns()[d_uncoded[pilot]] : 1;
    return Sample(d_uncoded_value(row, pilot, d_uncoded[pilot])) * turn /
           std::numbers::sqrt2_v<float>;
}

SubcarrierPlan training_plan(const Numerology& numerology, SubcarrierPlan::PilotValue value)
{
    SubcarrierPlan plan(numerology, 0, std::move(value));
    std::vector<int> all(numerology.subcarriers());
    std::iota(all.begin(), all.end(), 0);
    plan.add_step(all);
    plan.add_step(all);
    return plan;
}

} // namespace gr::kofdm
