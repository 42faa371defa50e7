// A SoapySDR device that behaves like a HackRF. The air is a file of signed bytes, which one
// process sends into and a later one receives from.
//
// Device arguments: air=FILE, ppm=ERROR of the receiver's reference, overflow=BUFFER that is lost.
// With like=NAME it has the controls and habits of another radio of models.h.
// The settings that are in force when a stream starts are appended to FILE.log.
#include "models.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <complex>
#include <deque>
#include <fstream>
#include <map>
#include <numbers>
#include <random>
#include <span>
#include <thread>
#include <utility>

namespace {

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using soft_radio::Model;

constexpr std::size_t buffer_samples = 131072;
/// 15 in the driver and 4 on the bus. They are lost when the stream stops.
constexpr std::size_t waiting_buffers = 19;
/// Nothing leaves while the synthesiser settles.
constexpr std::size_t settling_samples = 20000;
constexpr Sample dc{0.11F, -0.07F};
constexpr double pi = std::numbers::pi;

/// The baseband filter as a linear-phase FIR, with the magnitude of a fifth-order Butterworth.
class BasebandFilter {
public:
    BasebandFilter() = default;
    /// The bandwidth spans both sides of the carrier.
    explicit BasebandFilter(double bandwidth_over_rate)
    {
        constexpr int points = 256;
        for (int point = 0; point < points; ++point) {
            const double frequency = (point + 0.5) / points - 0.5;
            const double gain =
                1 / std::sqrt(1 + std::pow(2 * frequency / bandwidth_over_rate, 10));
            for (int tap = 0; tap < length; ++tap) {
                const int delay = tap - length / 2;
                d_taps[tap] +=
                    static_cast<float>(gain * std::cos(2 * pi * frequency * delay) / points);
            }
        }
    }

    void apply(std::vector<Sample>& samples)
    {
        d_input.insert(d_input.end(), samples.begin(), samples.end());
        std::ranges::fill(samples, Sample{});
        for (int tap = 0; tap < length; ++tap) {
            const float weight = d_taps[tap];
            for (std::size_t n = 0; n < samples.size(); ++n) {
                samples[n] += weight * d_input[n + tap];
            }
        }
        d_input.erase(d_input.begin(), d_input.end() - (length - 1));
    }

private:
    static constexpr int length = 15;

    std::array<float, length> d_taps{};
    std::vector<Sample> d_input = std::vector<Sample>(length - 1);
};

class SoftHackRf final : public SoapySDR::Device {
public:
    explicit SoftHackRf(Kwargs arguments)
        : d_air_path(arguments["air"]), d_error(std::stod("0" + arguments["ppm"]) * 1e-6),
          d_lost_buffer(std::stoul("0" + arguments["overflow"])),
          d_model(soft_radio::model_named(arguments["like"])), d_agc(d_model.starts_with_agc),
          d_log(d_air_path + ".log", std::ios::app)
    {
        if (d_air_path.empty()) {
            throw std::runtime_error("no device was found");
        }
    }

    size_t getNumChannels(int /*direction*/) const override { return 1; }

    std::vector<std::string> listAntennas(int direction, size_t /*channel*/) const override
    {
        return {side(direction).antenna};
    }

    std::vector<std::string> listGains(int direction, size_t /*channel*/) const override
    {
        std::vector<std::string> names;
        for (const auto& stage : side(direction).stages) {
            names.push_back(stage.name);
        }
        return names;
    }
    Range getGainRange(int direction, size_t /*channel*/, const std::string& name) const override
    {
        return std::ranges::find(side(direction).stages, name, &soft_radio::Stage::name)->range;
    }
    double getGain(int /*direction*/, size_t /*channel*/, const std::string& name) const override
    {
        return d_gains.contains(name) ? d_gains.at(name) : 0;
    }
    void setGain(int direction, size_t /*channel*/, const std::string& name, double value) override
    {
        if (!d_agc || direction == SOAPY_SDR_TX) {
            d_gains[name] = value;
        }
    }
    /// SoapySDR's overall gain fills the stages in turn. A HackRF's uses the amplifier in the upper
    /// half of the other stages' range.
    void setGain(int direction, size_t channel, double value) override
    {
        if (d_model.name != "hackrf") {
            Device::setGain(direction, channel, value);
            return;
        }
        d_gains["AMP"] = value > (direction == SOAPY_SDR_TX ? 23 : 51) ? 14 : 0;
        d_gains["VGA"] = value - d_gains["AMP"];
    }
    bool hasGainMode(int direction, size_t /*channel*/) const override
    {
        return d_model.name != "hackrf" && direction == SOAPY_SDR_RX;
    }
    void setGainMode(int direction, size_t channel, bool automatic) override
    {
        d_agc = automatic && hasGainMode(direction, channel);
    }

    RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e6, 7.25e9}};
    }
    double getFrequency(int /*direction*/, size_t /*channel*/) const override
    {
        return d_frequency;
    }
    void setFrequency(int /*direction*/, size_t /*channel*/, double value,
                      const Kwargs& /*arguments*/) override
    {
        d_frequency = value;
    }

    std::vector<double> listSampleRates(int /*direction*/, size_t /*channel*/) const override
    {
        std::vector<double> rates(20);
        std::generate(rates.begin(), rates.end(), [rate = 0.0]() mutable { return rate += 1e6; });
        return rates;
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double value) override
    {
        d_rate = value;
        if (d_model.own_filter_share > 0) {
            d_bandwidth =
                soft_radio::widest_filter_within(d_model, d_model.own_filter_share * value);
        }
    }

    RangeList getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return d_model.filters;
    }
    double getBandwidth(int /*direction*/, size_t /*channel*/) const override
    {
        return d_model.filters.empty() ? 0 : d_bandwidth;
    }
    /// Drivers ignore 0.
    void setBandwidth(int /*direction*/, size_t /*channel*/, double value) override
    {
        if (value > 0 && !d_model.filters.empty()) {
            d_bandwidth = d_model.filter_for(d_model, value);
        }
    }

    Stream* setupStream(int direction, const std::string& format,
                        const std::vector<size_t>& /*channels*/,
                        const Kwargs& /*arguments*/) override
    {
        if (format != SOAPY_SDR_CF32) {
            throw std::runtime_error("only complex floats are modelled");
        }
        d_air.open(d_air_path,
                   std::ios::binary | (direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        d_filter = BasebandFilter(d_bandwidth / d_rate);
        d_log << "rate=" << d_rate << " bandwidth=" << d_bandwidth << " frequency=" << d_frequency
              << " agc=" << d_agc;
        for (const auto& [name, gain] : d_gains) {
            d_log << ' ' << name << '=' << gain;
        }
        d_log << '\n' << std::flush;
        d_start = std::chrono::steady_clock::now();
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream* /*stream*/) override
    {
        d_air.close();
        d_log << "closed\n" << std::flush;
    }
    size_t getStreamMTU(Stream* /*stream*/) const override { return buffer_samples; }

    int writeStream(Stream* /*stream*/, const void* const* buffers, size_t count, int& /*flags*/,
                    long long /*time*/, long /*timeout*/) override
    {
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        const std::size_t taken = std::min(count, buffer_samples - d_filling.size());
        for (const Sample sample : std::span(samples, taken)) {
            d_filling.emplace_back(wrap(sample.real()), wrap(sample.imag()));
        }
        if (d_filling.size() == buffer_samples) {
            d_waiting.push_back(std::exchange(d_filling, {}));
        }
        if (d_waiting.size() > waiting_buffers) {
            std::vector<Sample>& oldest = d_waiting.front();
            std::fill_n(oldest.begin(), d_buffers == 0 ? settling_samples : 0, 0);
            wait_for_next_buffer();
            send_buffer(oldest);
            d_waiting.pop_front();
        }
        return static_cast<int>(taken);
    }

    int readStream(Stream* /*stream*/, void* const* buffers, size_t count, int& /*flags*/,
                   long long& /*time*/, long /*timeout*/) override
    {
        if (d_unread == 0) {
            wait_for_next_buffer();
            hear_buffer();
            if (d_buffers == d_lost_buffer) {
                return d_model.reports_overflow ? SOAPY_SDR_OVERFLOW : SOAPY_SDR_TIMEOUT;
            }
            d_unread = buffer_samples;
        }
        const std::size_t given = std::min(count, d_unread);
        std::copy_n(&d_heard[buffer_samples - d_unread], given, static_cast<Sample*>(buffers[0]));
        d_unread -= given;
        return static_cast<int>(given);
    }

private:
    static constexpr int reach = 10;
    static constexpr int run = 64; ///< of samples that share one interpolating filter

    const soft_radio::Side& side(int direction) const
    {
        return direction == SOAPY_SDR_TX ? d_model.sending : d_model.receiving;
    }

    void wait_for_next_buffer()
    {
        const double seconds = static_cast<double>(++d_buffers * buffer_samples) / d_rate;
        std::this_thread::sleep_until(d_start + std::chrono::duration<double>(seconds));
    }

    /// To 8 bits. Beyond full scale it wraps around.
    static float wrap(float value)
    {
        return static_cast<signed char>(static_cast<int>(value * 127));
    }

    void send_buffer(std::vector<Sample>& samples)
    {
        d_filter.apply(samples);
        std::string bytes;
        for (const Sample sample : samples) {
            for (const float part : {sample.real(), sample.imag()}) {
                bytes.push_back(static_cast<char>(std::clamp(std::rint(part), -128.0F, 127.0F)));
            }
        }
        d_air << bytes;
    }

    /// One reference drives the carrier and the sample clock.
    void hear_buffer()
    {
        d_heard.assign(buffer_samples, {});
        for (std::size_t first = 0; first < buffer_samples; first += run) {
            const auto sample = static_cast<double>((d_buffers - 1) * buffer_samples + first);
            interpolate(sample / (1 + d_error), &d_heard[first]);
            const double turn = -2 * pi * d_error * d_frequency / d_rate;
            Sample phase(std::polar(1.0, turn * sample));
            const Sample step(std::polar(1.0, turn));
            for (std::size_t n = first; n < first + run; ++n, phase *= step) {
                d_heard[n] *= 0.5F * phase;
            }
        }
        d_filter.apply(d_heard);
        if (d_rate <= d_model.highest_low_if_rate &&
            d_bandwidth > soft_radio::widest_low_if_filter) {
            std::ranges::fill(d_heard, Sample{});
        }
        for (Sample& sample : d_heard) {
            sample = {digitise(sample.real() + dc.real()), digitise(sample.imag() + dc.imag())};
        }
    }

    void interpolate(double time, Sample* out)
    {
        const auto whole = static_cast<std::streamoff>(time);
        std::array<signed char, 2 * (run + 2 * reach)> air{};
        d_air.clear();
        d_air.seekg(2 * std::max<std::streamoff>(whole - reach, 0));
        d_air.read(reinterpret_cast<char*>(air.data()), air.size());
        if (std::all_of(air.begin(), air.end(), [](signed char part) { return part == 0; })) {
            return;
        }
        for (int tap = 1; tap <= 2 * reach; ++tap) {
            const double angle = pi * (static_cast<double>(tap - reach + whole) - time) + 1e-9;
            const double window = 0.5 + 0.5 * std::cos(angle / reach);
            const auto weight = static_cast<float>(window * std::sin(angle) / angle / 127);
            for (int n = 0; n < run; ++n) {
                out[n] += weight * Sample(air[2 * (n + tap)], air[2 * (n + tap) + 1]);
            }
        }
    }

    float digitise(float value)
    {
        return std::clamp(std::floor(127 * value + d_noise(d_random)), -128.0F, 127.0F) / 127;
    }

    std::string d_air_path;
    double d_error;
    std::size_t d_lost_buffer; ///< counted from 1
    Model d_model;
    bool d_agc;
    std::ofstream d_log;
    std::map<std::string, double> d_gains;
    double d_frequency = 0;
    double d_rate = 1e6;
    double d_bandwidth = 18e6;

    std::fstream d_air;
    std::chrono::steady_clock::time_point d_start;
    std::size_t d_buffers = 0;
    BasebandFilter d_filter;
    std::vector<Sample> d_filling;
    std::deque<std::vector<Sample>> d_waiting;
    std::vector<Sample> d_heard;
    std::size_t d_unread = 0;
    std::minstd_rand d_random{1}; // NOLINT(*-generator-seed): tests are seeded
    std::uniform_real_distribution<float> d_noise{0, 1};
};

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): Soapy's way to register a driver
const SoapySDR::Registry registry(
    "softhackrf",
    [](const Kwargs& arguments) {
        return arguments.contains("air") ? SoapySDR::KwargsList{arguments} : SoapySDR::KwargsList{};
    },
    [](const Kwargs& arguments) -> SoapySDR::Device* { return new SoftHackRf(arguments); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
