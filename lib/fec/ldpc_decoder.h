#pragma once

#include "fec/ldpc_matrix.h"

#include <memory>

namespace gr::kofdm {

struct LdpcWorkspace;

/// Layered belief propagation on one word, with 16-bit messages. An LLR is log P(1)/P(0).
class LdpcDecoder {
public:
    LdpcDecoder();
    ~LdpcDecoder();

    struct Result {
        bool is_codeword;
        int iterations; ///< 0 if the LLRs' signs are a codeword already
    };

    /// `llrs` are those of the message and of the whole parity, 0 where punctured; a short message
    /// was filled with zeros. Writes the likeliest value of each of these bits. Unless they are a
    /// codeword, it also writes what the code adds to each LLR.
    Result decode(const LdpcMatrix& matrix, std::span<const float> llrs,
                  std::span<std::uint8_t> bits, std::span<float> extrinsic);

private:
    std::unique_ptr<LdpcWorkspace> d_workspace;
};

} // namespace gr::kofdm
