#pragma once

#include "receiver/field_receiver.h"
#include "stream/budget.h"
#include "stream/found_frame.h"
#include "sync/preamble_reader.h"

namespace gr::kofdm {

/// A place at which the detector suspects a preamble.
struct Candidate {
    std::int64_t start = 0;
    float cfo = 0;               ///< a float, so that two detectors agree on it
    std::int64_t needed_end = 0; ///< of the stream, before it can be validated

    static Candidate of(Acquirer::Guess guess, const Acquirer& acquirer)
    {
        return {guess.start, static_cast<float>(guess.cfo), guess.start + acquirer.reach_ahead()};
    }
    bool operator==(const Candidate&) const = default;
};

struct Validation {
    std::optional<FoundFrame> found; ///< if its headers were read
    bool has_body = false;
    bool has_preamble = false;
    std::int64_t needed_end = 0; ///< beyond the stream's, if it has to wait for more samples
};

/// Reads a candidate's preamble and headers. The result depends on the samples alone, so any thread
/// may be asked.
class CandidateValidator {
public:
    CandidateValidator(const FormatPointer& format, int antennas);

    PreambleReader& preambles() { return d_preambles; }

    /// A header spends what its own samples earn, or in a hurry only a few passes in white noise.
    void set_hurried(bool is_hurried) { d_header_work = is_hurried ? 3.5 : Budget::work_a_sample; }

    /// Zeros follow the samples' end up to `readable_end`. Headers that are `known` are not read.
    Validation validate(const Candidate& candidate, const HeldSamples& held,
                        std::int64_t readable_end, const std::optional<Header>& known = {});

private:
    bool read_headers(FoundFrame& found, const HeldSamples& held,
                      const std::optional<Header>& known);
    FieldReceiver& reader_of(const FormatPointer& format);

    FormatPointer d_format;
    PreambleReader d_preambles;
    int d_antennas;
    std::map<FormatPointer, FieldReceiver> d_readers; ///< of headers
    ReceivedField d_field;
    double d_header_work = Budget::work_a_sample;
    std::vector<Samples> d_samples;
};

} // namespace gr::kofdm
