#pragma once

#include <gnuradio/logger.h>

#include <sstream>

namespace gr::kofdm {

/// Logs one line made of `parts`. GNU Radio's own calls take a run-time string up to 3.10.7 and a
/// compile-time format from 3.10.8 on, so this goes to the spdlog logger beneath them.
template <typename... Parts>
void log_line(gr::logger& logger, spdlog::level::level_enum level, const Parts&... parts)
{
    std::ostringstream line;
    (line << ... << parts);
    logger.d_logger->log(level, "{}", line.str());
}

} // namespace gr::kofdm
