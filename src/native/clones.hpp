// Marks a function with plain loops, to be compiled for AVX2 as well and chosen at run time.
#pragma once

#include <cstdint>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FAILFAST_VECTORISED __attribute__((target_clones("avx2", "default"), flatten))
#else
#define FAILFAST_VECTORISED
#endif
