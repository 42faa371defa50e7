#pragma once

#include <string>
#include <vector>

namespace gr::kofdm {

/// The instruction sets that both this build and this processor have, the one in use first.
std::vector<std::string> instruction_sets();

/// Makes every kernel in the process use one of them; an empty name restores the best.
/// For tests: no kernel may be running meanwhile.
void force_instruction_set(const std::string& name);

} // namespace gr::kofdm
