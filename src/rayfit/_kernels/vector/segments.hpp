// Where random words fall in a table of quantiles, whose layout is in types.pxd.
#pragma once
#include "pack.hpp"

namespace rf {
namespace {

// A word stands for the uniform u = (word >> 11) / 2^53. The leading bits of min(u, 1 - u) number its segment, and the
// others give its offset from the segment's middle, in [-1/32, 1/32).
RF_INLINE void locate_segments(const uint64_t* words, uint64_t* starts, double* offsets) {
    typedef int64_t Signed __attribute__((vector_size(BYTES)));
    Bits<Pack> word;
    std::memcpy(&word, words, sizeof word);
    const auto upper = (Bits<Pack>)((Signed)word >> 63), steps = ((word ^ upper) >> 11) - upper;
    // Scaled so that 2^-17 becomes 2, whose exponent ends in zeros. Anything less goes to the first segment.
    constexpr double half = 0x1p17;
    const auto tail = (Bits<Pack>)at_least((Pack)(steps + (Bits<Pack>)splat(half)) - half, 2.0);
    const Bits<Pack> start = (tail >> 44 & 0x1ff0) | (upper & 8);
    std::memcpy(starts, &start, sizeof start);
    store(offsets, (Pack)((tail & ((uint64_t(1) << 48) - 1)) | (Bits<Pack>)splat(1.0)) - (1 + 1. / 32));
}

}  // namespace
}  // namespace rf
