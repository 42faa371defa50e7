#pragma once

#include "formats/frame_format.h"
#include "modem/evm.h"

namespace gr::kofdm {

/// From a frame's equalised symbols to the bits of a header or the payload, and back to LLRs.
class FieldDecoder {
public:
    explicit FieldDecoder(FormatPointer format) : d_format(std::move(format)) {}

    void begin(const Field& field);

    /// Fills the symbols from an estimator's window, which begins at `first_step` of the frame.
    /// Any `cell_noise`, [step], replaces the estimator's own.
    void equalize(ChannelEstimator& estimator, int first_step, int steps, const Rows& cell_noise);

    /// Or for the caller to fill, from the field's first step on: [step][symbol], and [step].
    /// Steps are counted from the frame's start.
    const Rows& symbols() const { return d_symbols; }
    const Rows& precision() const { return d_precision; }

    /// The LLRs of the field's cells, [step][symbol][bit]. `demap` makes them from the symbols.
    const Rows& cell_llrs() const { return d_cells; }
    void demap();

    /// Decodes the cells' LLRs, and gives nothing if the check fails.
    std::optional<Header> read_header(const Header& earlier);
    /// Decodes them, adds the good payloads to `found`, and says if that is all.
    bool read_payloads(const Header& header, Decoded& found);

    /// After that: the likeliest bytes, whatever their CRC says.
    Bytes unchecked_payload(const Header& header);

    /// After that: the error vector magnitude (EVM) of the symbols, against those that were sent if
    /// the CRC was good, and else against the nearest. If the estimate `is_held`, its own errors
    /// are left out.
    double evm_db(bool is_held = false);

    /// After decoding: the information in the LLRs, over what the code rate needs. It is that of
    /// the best of so many `parts`.
    double information_margin(int parts = 1) const;

    /// After decoding: the extrinsic LLR of each cell, [step][symbol][bit] from the frame's start.
    const Rows& feedback();

    /// The symbols on the field's data subcarriers.
    Samples data_symbols() const;

private:
    void decode(int spare_bits, const ChannelCode::Check& check);
    void erase_unheard_steps(Header header);
    /// Of a row of symbols: the subcarriers on which data were sent.
    std::span<const int> data_of(int row) const;
    /// Makes the points of the others 0.
    void keep_data(int row, const Rows& points) const;
    bool measure_clear_symbols(bool with_pairs);
    void measure_decided_symbols(bool with_pairs);
    ChannelCode& code() const { return d_codes[d_field.coding.code()]; }
    std::span<const float> message_llrs() const; ///< without those of the padding

    FormatPointer d_format;
    Interleavers d_interleavers;
    ChannelCodes d_codes;
    Field d_field;
    const BitMap* d_map = nullptr; ///< from the first decoding on
    int d_step_bits = 0;
    bool d_has_feedback = false; ///< for this field
    Matrix<float> d_symbols, d_precision, d_feedback;
    Matrix<float> d_cell_store; ///< a row more, which ends in the 0 that an unsent bit has
    Rows d_cells;
    std::vector<float> d_llrs, d_extrinsic; ///< in the codeword's order
    EvmMeter d_evm;
    Matrix<float> d_sent;
    Bits d_message;   ///< of a payload with a good CRC, or empty
    Bits d_decisions; ///< of each cell
};

} // namespace gr::kofdm
