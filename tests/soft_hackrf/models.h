// The controls and habits of the radios that the software device stands in for, as the sources of
// their SoapySDR drivers have them.
#pragma once

#include <SoapySDR/Types.hpp>

#include <algorithm>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <vector>

namespace soft_radio {

/// Of an SDRplay. Behind a wider one the software device hears nothing.
constexpr double widest_low_if_filter = 1.536e6;

struct Stage {
    std::string name;
    SoapySDR::Range range;
};

struct Side {
    std::string antenna;
    std::vector<Stage> stages;
};

struct Model {
    std::string name;
    Side receiving{};
    Side sending{};
    SoapySDR::RangeList filters{}; ///< those that the driver lists, in rising order
    /// The bandwidth that the radio takes when it is asked for one.
    double (*filter_for)(const Model&, double) = [](const Model&, double asked) { return asked; };
    double own_filter_share = 0; ///< of the rate, within which a new rate sets the filter
    double highest_low_if_rate = 0;
    bool starts_with_agc = false;
    bool reports_overflow = true; ///< from `readStream`, the only way that gr-soapy knows
};

/// Or else the narrowest.
inline double widest_filter_within(const Model& model, double bandwidth)
{
    const auto wider = std::ranges::upper_bound(model.filters.begin() + 1, model.filters.end(),
                                                bandwidth, {}, &SoapySDR::Range::minimum);
    return std::prev(wider)->minimum();
}

/// Or else the widest.
inline double narrowest_filter_beyond(const Model& model, double bandwidth)
{
    return std::ranges::lower_bound(model.filters.begin(), model.filters.end() - 1, bandwidth, {},
                                    &SoapySDR::Range::minimum)
        ->minimum();
}

inline SoapySDR::RangeList listed(std::initializer_list<double> bandwidths)
{
    SoapySDR::RangeList ranges;
    for (const double bandwidth : bandwidths) {
        ranges.emplace_back(bandwidth, bandwidth);
    }
    return ranges;
}

/// Without a name, a HackRF.
inline Model model_named(const std::string& name)
{
    const std::vector<Model> models{
        {.name = "hackrf",
         .receiving = {"TX/RX", {{"LNA", {0, 40}}, {"AMP", {0, 14}}, {"VGA", {0, 62}}}},
         .sending = {"TX/RX", {{"VGA", {0, 47}}, {"AMP", {0, 14}}}},
         .filters = listed({1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6,
                            15e6, 20e6, 24e6, 28e6}),
         .filter_for = narrowest_filter_beyond,
         .own_filter_share = 0.75},
        {.name = "bladerf",
         .receiving = {"RX", {{"full", {0, 62}}}},
         .sending = {"TX", {{"full", {0, 47}}}},
         .filters = {{0.2e6, 56e6}},
         .starts_with_agc = true},
        // It takes wider filters than it lists, and keeps the gain mode of its last use.
        {.name = "pluto",
         .receiving = {"A_BALANCED", {{"PGA", {0, 73}}}},
         .sending = {"A", {{"PGA", {0, 89}}}},
         .filters = listed({0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6}),
         .starts_with_agc = true,
         .reports_overflow = false},
        // Under SoapyUHD its one stage has the name of a Pluto's.
        {.name = "b210",
         .receiving = {"RX2", {{"PGA", {0, 76}}}},
         .sending = {"TX/RX", {{"PGA", {0, 89.75}}}},
         .filters = {{0.2e6, 56e6}}},
        {.name = "lime",
         .receiving = {"LNAW", {{"TIA", {0, 12}}, {"LNA", {0, 30}}, {"PGA", {-12, 19}}}},
         .sending = {"BAND1", {{"PAD", {0, 52}}, {"IAMP", {-12, 12}}}},
         .filters = {{1.4e6, 130e6}},
         .reports_overflow = false},
        // An RSP1A. Both stages are gain reductions.
        {.name = "sdrplay",
         .receiving = {"RX", {{"IFGR", {20, 59}}, {"RFGR", {0, 9}}}},
         .filters = listed({0.2e6, 0.3e6, 0.6e6, 1.536e6, 5e6, 6e6, 7e6, 8e6}),
         .filter_for = widest_filter_within,
         .own_filter_share = 1,
         .highest_low_if_rate = 2e6,
         .starts_with_agc = true},
        {.name = "airspy",
         .receiving = {"RX", {{"LNA", {0, 15}}, {"MIX", {0, 15}}, {"VGA", {0, 15}}}}},
    };
    const auto found = std::ranges::find(models, name.empty() ? "hackrf" : name, &Model::name);
    if (found == models.end()) {
        throw std::runtime_error("no radio is modelled as " + name);
    }
    return *found;
}

} // namespace soft_radio
