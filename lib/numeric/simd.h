// Include first in a file of Highway kernels, which is compiled once per instruction set.
#pragma once

// The kernels keep vectors of at most 256 bits in arrays, which scalable vector types forbid.
// Highway numbers the better x86 targets lower, so `HWY_AVX2 - 1` is all that is wider than AVX2.
#define HWY_DISABLED_TARGETS                                                                       \
    ((HWY_AVX2 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// Every ARM64 has NEON, so nothing is chosen at run time; this is the switch for that in Highway
// 1.0.3 and on. Otherwise the kernels get a target with AES that GCC does not give to their
// structs' implicit constructors, and those do not compile.
#ifdef __aarch64__
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
