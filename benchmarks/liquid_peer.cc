// Times liquid-dsp's ofdmflexframesync from a file, for `kofdm bench`.
//
// liquid_peer write FILE FRAMES   uncoded 500-byte QPSK frames 400 samples apart, of unit power
// liquid_peer read FILE           prints the CPU-seconds, and the frames with a good checksum
#include <complex> // before liquid.h, which then uses its type

#include <liquid/liquid.h>

#include <array>
#include <ctime>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <vector>

namespace {

constexpr unsigned carriers = 64;
constexpr unsigned prefix = 16;
constexpr unsigned taper = 0;

using Samples = std::vector<std::complex<float>>;

std::streamsize bytes_of(const Samples& samples)
{
    return static_cast<std::streamsize>(samples.size() * sizeof(samples[0]));
}

void write_frames(const std::string& path, int frames)
{
    ofdmflexframegenprops_s properties{LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE,
                                       LIQUID_MODEM_QPSK};
    auto* generator = ofdmflexframegen_create(carriers, prefix, taper, nullptr, &properties);
    std::ofstream file(path, std::ios::binary);
    std::mt19937 random(frames);
    const std::array<unsigned char, 8> header{};
    std::array<unsigned char, 496> payload{};
    Samples symbol(carriers + prefix);
    const Samples gap(400);
    for (int frame = 0; frame < frames; ++frame) {
        for (auto& byte : payload) {
            byte = random() & 255U;
        }
        ofdmflexframegen_assemble(generator, header.data(), payload.data(), payload.size());
        for (bool is_last = false; !is_last;) {
            is_last = ofdmflexframegen_write(generator, symbol.data(), symbol.size()) != 0;
            file.write(reinterpret_cast<const char*>(symbol.data()), bytes_of(symbol));
        }
        file.write(reinterpret_cast<const char*>(gap.data()), bytes_of(gap));
    }
    ofdmflexframegen_destroy(generator);
}

void read_frames(const std::string& path)
{
    auto* receiver = ofdmflexframesync_create(carriers, prefix, taper, nullptr, nullptr, nullptr);
    std::ifstream file(path, std::ios::binary);
    Samples samples(16384);
    const std::clock_t start = std::clock();
    while (file.read(reinterpret_cast<char*>(samples.data()), bytes_of(samples)).gcount() > 0) {
        ofdmflexframesync_execute(receiver, samples.data(), file.gcount() / sizeof(samples[0]));
    }
    std::cout << static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC << ' '
              << ofdmflexframesync_get_framedatastats(receiver).num_payloads_valid << '\n';
    ofdmflexframesync_destroy(receiver);
}

} // namespace

int main(int count, char** values)
{
    const std::vector<std::string> arguments(values + 1, values + count);
    if (arguments.size() == 3 && arguments[0] == "write") {
        write_frames(arguments[1], std::stoi(arguments[2]));
    } else if (arguments.size() == 2 && arguments[0] == "read") {
        read_frames(arguments[1]);
    } else {
        std::cerr << "usage: liquid_peer write FILE FRAMES | read FILE\n";
        return 2;
    }
    return 0;
}
