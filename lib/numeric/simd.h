// Include first in a file of Highway kernels, which is compiled once per instruction set.
#pragma once

// Of AVX-512, only that of Ice Lake and Zen 4 on: the first processors to have it slow down for it.
#define HWY_WANT_AVX3_DL

// The kernels keep vectors in arrays, which scalable vector types forbid. Highway numbers the
// better x86 targets lower, so `HWY_AVX3_DL - 1` is all that came later.
#define HWY_DISABLED_TARGETS                                                                       \
    ((HWY_AVX3_DL - 1) | HWY_AVX3 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 |  \
     HWY_RVV)

// Every ARM64 has NEON, so nothing is chosen at run time; this is the switch for that in Highway
// 1.0.3 and on. Otherwise the kernels get a target with AES that GCC does not give to their
// structs' implicit constructors, and those do not compile.
#ifdef __aarch64__
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
