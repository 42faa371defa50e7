#include "stream/outputs.h"

#include "formats/mcs.h"
#include "interference/whitening_filter.h"
#include "numeric/table_algebra.h"

#include <numeric>

namespace gr::kofdm {
namespace {

/// A shorter frame's pilots span too little time: its Doppler estimate is mostly noise. These are
/// 20 symbols of 802.11, whose acknowledgements have 11 at most.
constexpr int least_doppler_samples = 1600;

/// A dead antenna stays finite, for JSON.
double decibels(double power)
{
    return 10 * std::log10(std::max(power, 1e-100));
}

Metadata with(Metadata metadata, const char* key, Value value)
{
    metadata.emplace_back(key, std::move(value));
    return metadata;
}

/// The estimate is of the channel and the whitening filter together.
Samples channel_of_the_air(const Frame& frame, const Reception& reception)
{
    Samples channel = reception.channel;
    const ChannelAxes& axes = reception.axes;
    const int antennas = count_of(frame.powers);
    const int width = count_of(axes.subcarriers);
    const int row = axes.transmitters * width;
    for (int subcarrier = 0; frame.filter && subcarrier < width; ++subcarrier) {
        const double frequency =
            frame.acquisition.cfo + 1.0 * axes.subcarriers[subcarrier] / axes.fft_size;
        const Table inverse = solve(frame.filter->response(frequency), identity(antennas));
        for (int place = subcarrier; place < count_of(channel); place += width) {
            const int antenna = place / row % antennas;
            Complex sum;
            for (int output = 0; output < antennas; ++output) {
                sum += inverse(antenna, output) *
                       Complex(reception.channel[place + (output - antenna) * row]);
            }
            channel[place] = Sample(sum);
        }
    }
    return channel;
}

/// What is known of every frame, read or not.
void add_radio_keys(const Frame& frame, Metadata& metadata)
{
    if (!frame.powers.empty()) {
        std::vector<double> levels(frame.powers.size());
        std::transform(frame.powers.begin(), frame.powers.end(), levels.begin(), decibels);
        metadata.emplace_back(
            "level_db",
            decibels(std::reduce(frame.powers.begin(), frame.powers.end()) / count_of(levels)));
        metadata.emplace_back("antenna_levels_db", std::move(levels));
    }
    if (frame.time) {
        metadata.emplace_back("rx_time", *frame.time);
    }
    if (frame.frequency_hz) {
        metadata.emplace_back("frequency_hz", *frame.frequency_hz);
    }
    if (frame.centre) {
        metadata.emplace_back("offset_hz", frame.offset_hz);
    }
    if (frame.user) {
        metadata.emplace_back("user", std::int64_t{*frame.user});
    }
    if (!frame.standard.empty()) {
        metadata.emplace_back("standard", std::string(frame.standard));
    }
    metadata.insert(metadata.end(), frame.said.begin(), frame.said.end());
}

Output unread_output(const Frame& frame, const FrameReport& report)
{
    Metadata metadata{{"sample", frame.first_sample()},
                      {"samples", std::int64_t{frame.decimation} * frame.samples},
                      {"kind", std::string(frame.header.unread)},
                      {"snr_db", report.snr_db},
                      {"cfo_hz", report.cfo_hz}};
    add_radio_keys(frame, metadata);
    return {Port::unread, std::move(metadata), Bytes{}};
}

} // namespace

Metadata frame_metadata(const Frame& frame, const FrameReport& report)
{
    const std::int64_t scale = frame.decimation;
    Metadata metadata{
        {"sample", frame.first_sample()},
        {"snr_db", report.snr_db},
        {"cfo_hz", report.cfo_hz},
        {"doppler_hz", report.doppler_hz},
        {"doppler_measured",
         frame.samples >= least_doppler_samples * (frame.header.mcs.is_wide && scale == 1 ? 2 : 1)},
        {"delay_span", scale * frame.acquisition.span.width()},
        {"delay_spread", frame.decimation * double{frame.acquisition.delay_spread}},
        {"iterations", std::int64_t{report.iterations}},
        {"mcs", name_of(frame.header.mcs)},
        {"sequence", std::int64_t{frame.header.sequence}},
        {"samples", scale * frame.samples}};
    add_radio_keys(frame, metadata);
    if (frame.header.mcs.amendment != Amendment::none) {
        metadata.emplace_back("smoothing", frame.header.is_smooth);
    }
    return metadata;
}

Metadata decoded_metadata(const Frame& frame, const FrameReport& report, const Decoded& decoded,
                          double evm_db)
{
    Metadata metadata = with(frame_metadata(frame, report), "evm_db", evm_db);
    if (decoded.scrambler_seed) {
        metadata.emplace_back("scrambler_seed", std::int64_t{*decoded.scrambler_seed});
    }
    return metadata;
}

Metadata with_axes(Metadata metadata, const Frame& frame, const Samples& channel, int antennas,
                   const ChannelAxes& axes, int first_step)
{
    const int width = count_of(axes.subcarriers);
    const int steps = count_of(channel) / (antennas * axes.transmitters * width);
    metadata.emplace_back("shape", Shape{{steps, antennas, axes.transmitters, width}});
    std::vector<int> subcarriers(width);
    std::ranges::transform(axes.subcarriers, subcarriers.begin(),
                           [&](int own) { return own + axes.centre; });
    metadata.emplace_back("subcarriers", std::move(subcarriers));
    metadata.emplace_back("step_seconds", axes.step_seconds / frame.acquisition.rate_ratio);
    metadata.emplace_back("first_step", std::int64_t{first_step});
    return metadata;
}

std::vector<Output> outputs_of(const Frame& frame, const Reception& reception)
{
    if (!frame.header.unread.empty()) {
        return {unread_output(frame, reception.report)};
    }
    const auto with_evm = [&](double evm_db) {
        return decoded_metadata(frame, reception.report, reception, evm_db);
    };
    const auto with_crc = [&](double evm_db) {
        return with(with_evm(evm_db), "checksum_ok", reception.is_whole);
    };
    const int antennas = count_of(frame.powers);
    std::vector<Output> outputs;
    if (!reception.channel.empty()) {
        const Metadata exact = with_crc(reception.symbols_evm_db.value_or(reception.evm_db));
        outputs.push_back({Port::channel,
                           with_axes(exact, frame, reception.channel, antennas, reception.axes, 0),
                           channel_of_the_air(frame, reception)});
        outputs.push_back({Port::symbols, exact, reception.symbols});
    }
    if (!frame.raw.empty()) {
        outputs.push_back({Port::raw,
                           with(with_crc(reception.evm_db), "shape",
                                Shape{{antennas, count_of(frame.raw) / antennas}}),
                           frame.raw});
    }
    for (std::int64_t index = 0; const auto& [place, payload] : reception.payloads) {
        outputs.push_back({Port::out, with_evm(reception.evm_db), payload});
        if (frame.header.is_aggregate) {
            outputs.back().metadata.emplace_back("ampdu_index", index++);
            outputs.back().metadata.emplace_back("ampdu_count",
                                                 std::int64_t{count_of(reception.payloads)});
        }
    }
    if (!reception.is_whole && !reception.unchecked.empty()) {
        outputs.push_back({Port::bad, with_crc(reception.evm_db), reception.unchecked});
    }
    return outputs;
}

} // namespace gr::kofdm
