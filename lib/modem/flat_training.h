#pragma once

#include "numeric/types.h"

#include <gnuradio/kofdm/flat_config.h>

namespace gr::kofdm {

/// The symbols of the training's codewords. Refuses a link whose lengths are impossible.
Samples flat_training(const FlatLink& link);

} // namespace gr::kofdm
