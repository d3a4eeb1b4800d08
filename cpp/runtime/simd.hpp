#pragma once

// Marks a function that is compiled twice, so that the machine's widest vector instructions are
// chosen at run time. Both versions give the same bits. Such a function must not ask a Budget,
// which throws on Ctrl-C: before GCC 13, its callers take it that it never throws.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define MOMENTLP_WIDEST_VECTORS __attribute__((target_clones("avx2", "default"), flatten))
// GCC leaves a loop scalar if it unrolls all of it first.
#define MOMENTLP_OVER_LANES _Pragma("GCC unroll 8")
#else
#define MOMENTLP_WIDEST_VECTORS
#define MOMENTLP_OVER_LANES
#endif
