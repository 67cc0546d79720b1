// Four packs that go through a formula together.
//
// A value without derivatives is one long chain of dependent operations, longer than a processor looks ahead. A braid
// puts four independent chains next to each other, function by function.
#pragma once
#include "elementary.hpp"

namespace rf {
namespace {

constexpr int STRANDS = 4;
struct Braid { Pack strand[STRANDS]; };
struct BraidMask { decltype(less(Pack{}, Pack{})) strand[STRANDS]; };
template <> struct Format<Braid> : Format<Pack> { static constexpr int lanes = STRANDS * LANES; };
template <> struct Approximation<Braid> : Approximation<Pack> {};

#define RF_STRANDS _Pragma("GCC unroll 4") for (int i = 0; i < STRANDS; i++)
#define RF_BRAIDED(Result, expression) { Result r; RF_STRANDS r.strand[i] = expression; return r; }
#define RF_OPERATOR(op) \
    RF_INLINE Braid operator op(Braid a, Braid b) RF_BRAIDED(Braid, a.strand[i] op b.strand[i]) \
    RF_INLINE Braid operator op(Braid a, double b) RF_BRAIDED(Braid, a.strand[i] op b) \
    RF_INLINE Braid operator op(double a, Braid b) RF_BRAIDED(Braid, a op b.strand[i])

RF_OPERATOR(+)
RF_OPERATOR(-)
RF_OPERATOR(*)
RF_OPERATOR(/)
RF_INLINE Braid operator-(Braid a) RF_BRAIDED(Braid, -a.strand[i])
RF_INLINE void operator*=(Braid& a, double b) { a = a * b; }
template <> RF_INLINE Braid load(const double* x) RF_BRAIDED(Braid, load(x + i * LANES))
RF_INLINE void store(double* out, Braid a) { RF_STRANDS store(out + i * LANES, a.strand[i]); }
RF_INLINE BraidMask less(Braid a, Braid b) RF_BRAIDED(BraidMask, less(a.strand[i], b.strand[i]))
RF_INLINE Braid select(BraidMask m, Braid a, Braid b) RF_BRAIDED(Braid, select(m.strand[i], a.strand[i], b.strand[i]))
RF_INLINE Braid at_least(Braid x, double bound) RF_BRAIDED(Braid, at_least(x.strand[i], bound))
RF_INLINE Braid at_most(Braid x, double bound) RF_BRAIDED(Braid, at_most(x.strand[i], bound))
RF_INLINE Braid asin_ratio(Braid x) RF_BRAIDED(Braid, asin_ratio(x.strand[i]))
template <bool Full> RF_INLINE Braid reciprocal(Braid x) RF_BRAIDED(Braid, reciprocal<Full>(x.strand[i]))
template <bool Full> RF_INLINE Braid root(Braid x) RF_BRAIDED(Braid, root<Full>(x.strand[i]))
template <bool Full> RF_INLINE Braid log1p_deficit(Braid x) RF_BRAIDED(Braid, log1p_deficit<Full>(x.strand[i]))
template <bool Full, bool Lost = false> RF_INLINE Braid logarithm(Braid x, Braid lost = {})
    RF_BRAIDED(Braid, (logarithm<Full, Lost>(x.strand[i], lost.strand[i])))
template <bool Full> RF_INLINE void exponentials(Braid x, Braid& exp, Braid& expm1) {
    RF_STRANDS exponentials<Full>(x.strand[i], exp.strand[i], expm1.strand[i]);
}

}  // namespace
}  // namespace rf
