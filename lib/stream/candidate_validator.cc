#include "stream/candidate_validator.h"

namespace gr::kofdm {
namespace {

/// The FFT window begins in the guard's middle, and so at the start of a body's short guard.
GuardRepeats repeats_of(const FrameFormat& format, const FrameLayout& layout, const Frame& frame)
{
    const Header& header = frame.header;
    const Field& last = layout.last();
    const FormatPointer body = header.unread.empty() ? format.body(header) : nullptr;
    if (format.is_single_carrier() || (last.role == Role::body && !body)) {
        return {};
    }
    const Field payload = body ? body->layout(header).last() : last;
    const int pitch = (body ? *body : format).symbol_samples();
    const int guard = format.guard_samples();
    const bool is_short = pitch < format.symbol_samples();
    const int count = guard / 4;
    const int spare = guard - frame.acquisition.span.width() - count;
    const int slots = payload.space_time_code->slots();
    const Midambles& midambles = payload.midambles;
    return {(body ? last.first_sample : 0) + payload.symbol_start(payload.first_step, 0) +
                (is_short ? count : -count) / 2,
            pitch,
            count,
            payload.timing.ksp_guard.empty() ? (body ? *body : format).fft_size() : pitch,
            is_short ? 0 : std::max(spare / 2 - 1, 0),
            body ? payload.coding.symbols : payload.steps * slots,
            midambles.count,
            midambles.timing.step_pitch,
            std::max(midambles.period * slots, 1)};
}

} // namespace

CandidateValidator::CandidateValidator(const FormatPointer& format, int antennas)
    : d_format(format), d_preambles(*format, format->make_acquirer(antennas),
                                    antennas > 1 ? format->make_lone_acquirer() : nullptr),
      d_antennas(antennas)
{
    reader_of(format);
}

FieldReceiver& CandidateValidator::reader_of(const FormatPointer& format)
{
    return d_readers.try_emplace(format, format, ReceiverConfig{}, d_antennas).first->second;
}

Validation CandidateValidator::validate(const Candidate& candidate, const HeldSamples& held,
                                        std::int64_t readable_end,
                                        const std::optional<Header>& known)
{
    Antennas samples;
    for (int antenna = 0; antenna < count_of(held.antennas); ++antenna) {
        samples.push_back(held.at(antenna, candidate.start));
    }
    Validation validation;
    validation.needed_end = candidate.needed_end;
    const auto take = [&](Acquirer::Result& reading) {
        validation.has_preamble = validation.has_preamble || reading.acquisition.is_sure;
        FoundFrame found;
        found.frame.acquisition = reading.acquisition;
        found.dc = reading.dc;
        found.frame.acquisition.origin += candidate.start;
        if (!read_headers(found, held, known)) {
            validation.needed_end = found.end();
            return validation.needed_end > held.end;
        }
        validation.found = std::move(found);
        validation.has_body = d_field.layout.last().role == Role::body;
        return true;
    };
    const auto available =
        static_cast<int>(std::min<std::int64_t>(readable_end - candidate.start, 1 << 30));
    if (const int needed = d_preambles.read(samples, candidate.cfo, available, take); needed > 0) {
        validation.needed_end = candidate.start + needed;
    }
    return validation;
}

/// Leaves in `found` the length of the frame, or else that up to the header which failed or whose
/// samples have not come.
bool CandidateValidator::read_headers(FoundFrame& found, const HeldSamples& held,
                                      const std::optional<Header>& known)
{
    Frame& frame = found.frame;
    d_field.acquisition = frame.acquisition;
    d_field.samples = &d_samples;
    FrameLayout& layout = d_field.layout = d_format->opening();
    if (known) {
        layout = d_format->layout(frame.header = *known);
    }
    for (int glance = d_format->glance_samples(); !layout.is_complete();
         d_format->extend(layout, frame.header), glance = 0) {
        found.length = layout.samples() + glance;
        if (found.end() > held.end) {
            return false;
        }
        found.correct(held, 0, found.length, d_samples);
        auto header = glance > 0 ? d_format->presume(d_samples[frame.acquisition.best_antenna()],
                                                     frame.acquisition.noise)
                                 : std::nullopt;
        if (!header) {
            for (Samples& antenna : d_samples) {
                antenna.resize(layout.samples());
            }
            const FormatPointer other = d_format->other_opening(frame.header);
            d_field.header = frame.header;
            header = reader_of(other ? other : d_format).read_header(d_field, d_header_work);
        }
        header = header ? header : d_format->fall_back(frame.header);
        if (!header) {
            return false;
        }
        frame.header = *header;
    }
    frame.samples = layout.samples();
    found.repeats = repeats_of(*d_format, layout, frame);
    found.payload_start = layout.last().first_sample;
    frame.standard = d_format->standard(frame.header.mcs);
    found.length = frame.samples + layout.last().slack;
    return true;
}

} // namespace gr::kofdm
