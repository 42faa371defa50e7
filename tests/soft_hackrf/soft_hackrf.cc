// A SoapySDR device that behaves like a HackRF. The air is a file of signed bytes, which one
// process sends into and a later one receives from.
//
// Device arguments: air=FILE, ppm=ERROR of the receiver's reference, overflow=BUFFER that is lost.
// Each setting that is made is appended to FILE.log.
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
#include <numbers>
#include <random>
#include <thread>
#include <utility>

namespace {

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr std::size_t buffer_samples = 131072;
/// 15 in the driver and 4 on the bus. They are lost when the stream stops.
constexpr std::size_t waiting_buffers = 19;
/// Nothing leaves while the synthesiser settles.
constexpr std::size_t settling_samples = 20000;
constexpr Sample dc{0.11F, -0.07F};
constexpr double pi = std::numbers::pi;

class SoftHackRf final : public SoapySDR::Device {
public:
    explicit SoftHackRf(Kwargs arguments)
        : d_air_path(arguments["air"]), d_error(std::stod("0" + arguments["ppm"]) * 1e-6),
          d_lost_buffer(std::stoul("0" + arguments["overflow"])),
          d_log(d_air_path + ".log", std::ios::app)
    {
        if (d_air_path.empty()) {
            throw std::runtime_error("no device was found");
        }
    }

    size_t getNumChannels(int /*direction*/) const override { return 1; }

    std::vector<std::string> listGains(int direction, size_t /*channel*/) const override
    {
        return direction == SOAPY_SDR_TX ? std::vector<std::string>{"VGA", "AMP"}
                                         : std::vector<std::string>{"LNA", "AMP", "VGA"};
    }
    Range getGainRange(int direction, size_t /*channel*/, const std::string& name) const override
    {
        const double vga = direction == SOAPY_SDR_TX ? 47 : 62;
        return {0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga};
    }
    void setGain(int /*direction*/, size_t /*channel*/, const std::string& name,
                 double value) override
    {
        d_log << name << ' ' << value << '\n';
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
        d_log << "frequency " << value << '\n';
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
        d_log << "rate " << value << '\n';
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
        const auto* parts = static_cast<const float*>(buffers[0]);
        const std::size_t taken = std::min(count, buffer_samples - d_filling.size() / 2);
        for (std::size_t index = 0; index < 2 * taken; ++index) {
            // Beyond full scale it wraps around.
            d_filling.push_back(static_cast<char>(static_cast<int>(parts[index] * 127)));
        }
        if (d_filling.size() == 2 * buffer_samples) {
            d_waiting.push_back(std::exchange(d_filling, {}));
        }
        if (d_waiting.size() > waiting_buffers) {
            std::string& oldest = d_waiting.front();
            std::fill_n(oldest.begin(), d_buffers == 0 ? 2 * settling_samples : 0, 0);
            wait_for_next_buffer();
            d_air << oldest;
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
                return SOAPY_SDR_OVERFLOW;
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

    void wait_for_next_buffer()
    {
        const double seconds = static_cast<double>(++d_buffers * buffer_samples) / d_rate;
        std::this_thread::sleep_until(d_start + std::chrono::duration<double>(seconds));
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
                const Sample value = 0.5F * d_heard[n] * phase + dc;
                d_heard[n] = {digitise(value.real()), digitise(value.imag())};
            }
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
    std::ofstream d_log;
    double d_frequency = 0;
    double d_rate = 1e6;

    std::fstream d_air;
    std::chrono::steady_clock::time_point d_start;
    std::size_t d_buffers = 0;
    std::string d_filling;
    std::deque<std::string> d_waiting;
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
