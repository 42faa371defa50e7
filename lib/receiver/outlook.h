// When an attempt is not worth another pass.
#pragma once

#include "formats/frame_layout.h"

namespace gr::kofdm {

/// Follows an attempt's margin from pass to pass: the information in the LLRs, over what the code
/// rate needs. Its limits are empirical. benchmarks/sensitivity.py and interference.py show what a
/// change costs.
class Outlook {
public:
    enum class Kind {
        white,    ///< of any estimator
        our_own,  ///< in white noise, with rough first passes that the decoder leads on from
        modelled, ///< of the disturbance
    };

    /// The margin is that of a code word of so many `bits`.
    void begin(Kind kind, Mcs mcs, int bits);

    /// Takes that of a pass that has failed. True if no further pass will succeed.
    bool is_hopeless(double margin);

    /// Whether the channel holds too little for the code, even in the noise that was assumed.
    bool lacks_information() const { return d_lacks_information; }

private:
    Kind d_kind = Kind::white;
    double d_needed = 0; ///< the least rough margin from which a frame has been read
    int d_passes = 0;
    double d_best = 0;
    int d_idle_passes = 0; ///< in a row, that have not raised the margin
    bool d_lacks_information = false;
};

} // namespace gr::kofdm
