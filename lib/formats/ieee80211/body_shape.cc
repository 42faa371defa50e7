#include "formats/ieee80211/body_shape.h"

#include "formats/ieee80211/symbols.h"

#include <cmath>

namespace gr::kofdm {
namespace {

/// Signs on every `step`th subcarrier around the centre. A 0 stands for an empty one.
struct Comb {
    int step;
    std::string_view signs;

    float at(int fft_index) const
    {
        const int place = fft_index / step + count_of(signs) / 2;
        const bool is_used = fft_index % step == 0 && place >= 0 && place < count_of(signs);
        return is_used ? sign_value(signs[place]) : 0;
    }
};

constexpr Comb wide_ltf{
    1, "++--++-+-++++++--++-+-++++++--++-+-+-----++--+-+-++++---+000-++-++--++-+-++++++--+"
       "+-+-++++++--++-+-+-----++--+-+-++++"};
constexpr Comb he_stf{16, "---+++-0++-++-+"};
constexpr Comb he_ltf_1x{4, "-++-+-++++--+++---+--++--+--+-0-++++++-----+---+--+--+-+-----"};
constexpr Comb he_ltf_2x{
    2, "---++-+----+-+--++-+++++-+-+--++-+----+-+++--+-----+---+++--+0+-++-++-++--+-++++-+"
       "-++--+-----+-++--++-+----+-+++--+-----+-+"};
constexpr Comb he_ltf_4x{
    1, "--+-+-+++-+++--+-----++----++-+-++++-+--++-++++--+---++++-++----+--++-+----+-+----"
       "--++-----+--+++-+++-+-+-----+++---+-+++000-+-+-++-+++--+--+-+-+++-+++--+-----++---"
       "---+-+----+-++--+----++-+++++++-++----+--++-+----+-+--++++--+++++-++---+---+-+-++"};

BodyShape narrow_shape(Mcs mcs)
{
    BodyShape shape;
    shape.guard_samples = mcs.short_guard ? 8 : 16;
    shape.band = mirrored_band(1, 28);
    for (const int fft_index : shape.band) {
        shape.stf.push_back(stf_value(fft_index, count_of(shape.band)));
        shape.ltf.push_back(ltf_value(fft_index));
    }
    shape.pilots = {-21, -7, 7, 21};
    shape.pilot_signs = {"+++-", "+++-"};
    if (mcs.amendment == Amendment::ht && space_time_streams(mcs) == 2) {
        shape.pilot_signs = {"++--", "+--+"};
    }
    return shape;
}

BodyShape wide_shape(Mcs mcs)
{
    BodyShape shape;
    shape.fft_size = 128;
    shape.guard_samples = mcs.short_guard ? 16 : 32;
    shape.band = mirrored_band(2, 58);
    shape.stf_samples = 160;
    for (const int fft_index : shape.band) {
        shape.stf.push_back(stf_value(within_half(fft_index), count_of(shape.band) / 2));
        shape.ltf.push_back(wide_ltf.at(fft_index));
    }
    shape.ltf_guard = 32;
    shape.pilots = {-53, -25, -11, 11, 25, 53};
    shape.pilot_signs = {"+++--+", "+++--+"};
    if (mcs.amendment == Amendment::ht && space_time_streams(mcs) == 2) {
        shape.pilot_signs = {"++----", "+++-++"};
    }
    shape.columns = 18;
    shape.rotation = 58;
    shape.cyclic_shift = 16;
    return shape;
}

BodyShape he_shape(Mcs mcs, const HeFrame& frame)
{
    BodyShape shape;
    shape.fft_size = he_fft_size;
    shape.guard_samples = shape.ltf_guard = frame.guard_samples;
    shape.band = mirrored_band(2, 122);
    shape.pilots = {-116, -90, -48, -22, 22, 48, 90, 116};
    shape.pilot_signs = {"+++--+++", "+++--+++"};
    shape.columns = 26;
    shape.dcm_columns = 13;
    shape.rotation = 116;
    float stf_subcarriers = 14;
    if (frame.resource_unit == 106) {
        for (auto* list : {&shape.band, &shape.pilots}) {
            std::erase_if(*list, [](int fft_index) { return fft_index < 17; });
        }
        shape.pilot_signs = {"+++-", "+++-"};
        shape.columns = shape.dcm_columns = 17;
        stf_subcarriers = 6;
    }
    const float gain = training_gain(mcs);
    const float stf_part = std::sqrt(static_cast<float>(shape.band.size()) / stf_subcarriers / 2);
    const Comb& ltf = frame.ltf == 1 ? he_ltf_1x : frame.ltf == 2 ? he_ltf_2x : he_ltf_4x;
    for (const int fft_index : shape.band) {
        shape.stf.push_back(gain * stf_part * he_stf.at(fft_index) * Sample{1, 1});
        shape.ltf.push_back(gain * ltf.at(fft_index));
    }
    shape.ltf_repeats = ltf.step;
    return shape;
}

} // namespace

BodyShape shape_of(const Header& header)
{
    const Mcs mcs = header.mcs;
    BodyShape shape = mcs.amendment == Amendment::he ? he_shape(mcs, header.he)
                      : mcs.is_wide                  ? wide_shape(mcs)
                                                     : narrow_shape(mcs);
    shape.first_polarity = mcs.amendment == Amendment::ht ? 3 : mcs.extended_range ? 6 : 4;
    return shape;
}

} // namespace gr::kofdm
