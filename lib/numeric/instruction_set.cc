#include "numeric/simd.h"

#include "numeric/instruction_set.h"
#include "numeric/matrix_kernels.h"
#include "numeric/require.h"

#include <hwy/targets.h>

namespace gr::kofdm {

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void force_instruction_set(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(0);
    bool found = name.empty();
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            found = true;
        }
    }
    choose_matrix_kernels();
    require(found, "the instruction set ", name, " is not available");
}

} // namespace gr::kofdm
