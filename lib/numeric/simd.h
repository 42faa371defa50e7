// Include first in a file of Highway kernels, which is compiled once per instruction set.
#pragma once

// The kernels keep vectors of at most 256 bits in arrays, which scalable vector types forbid.
// Highway numbers the better x86 targets lower, so `HWY_AVX2 - 1` is all that is wider than AVX2.
#define HWY_DISABLED_TARGETS                                                                       \
    ((HWY_AVX2 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
