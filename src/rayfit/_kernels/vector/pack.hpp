// SIMD lanes on the compiler's vector extensions, with branch-free elementary functions.
// The build defines RF_INLINE.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace rf {
// Internal linkage: builds for different instruction sets must never share a definition.
namespace {

#if defined(__AVX512DQ__)
constexpr int BYTES = 64;
#define RF_X86(name) _mm512_##name
#elif defined(__AVX2__)
constexpr int BYTES = 32;
#define RF_X86(name) _mm256_##name
#else
constexpr int BYTES = 16;
#if defined(__SSE2__)
#define RF_X86(name) _mm_##name
#endif
#endif

typedef double Pack __attribute__((vector_size(BYTES)));
typedef float RoughPack __attribute__((vector_size(BYTES)));
constexpr int LANES = BYTES / 8;

template <class P> struct Format;
template <> struct Format<Pack> {
    typedef double Real;
    typedef uint64_t Word;
    typedef uint64_t Bits __attribute__((vector_size(BYTES)));
    static constexpr int lanes = LANES, fraction = 52, bias = 1023;
    static constexpr Word root_half = 0x3fe6a09e00000000;
    static constexpr double exp_min = -708, exp_max = 709, tiny = 1e-200, huge = 1e290;
    static constexpr double ln2_high = 0x1.62e42fefa38p-1, ln2_low = 0x1.ef35793c7673p-45;
    // Chebyshev fits of (e^r - 1 - r) / r^2, of (2 atanh(s) / s - 2) / s^2 in s^2, and of sin(pi y / 2) / y in y^2.
    static constexpr double exp[] = {0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062,
        0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05, 2.7557268459997064e-06,
        2.7620088445409746e-07, 2.510038549551032e-08};
    static constexpr double log[] = {0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
        0.18182889455674947, 0.15331710618210773, 0.14616585424888623};
    static constexpr double sine[] = {1.5707963267948966, -0.6459640975062462, 0.07969262624616565,
        -0.004681754135304255, 0.0001604411847130916, -3.5988430204672576e-06, 5.6921364280986254e-08,
        -6.684416831856085e-10, 5.87297574479995e-12};
    // Taylor series of the second derivative of exprel: 1 / (n! (n + 3)).
    static constexpr double exprel[] = {1. / 3, 1. / 4, 1. / 10, 1. / 36, 1. / 168, 1. / 960, 1. / 6480, 1. / 50400,
        1. / 443520, 1. / 4354560, 1. / 47174400};
};
template <> struct Format<RoughPack> {
    typedef float Real;
    typedef uint32_t Word;
    typedef uint32_t Bits __attribute__((vector_size(BYTES)));
    static constexpr int lanes = 2 * LANES, fraction = 23, bias = 127;
    static constexpr Word root_half = 0x3f3504f3;
    static constexpr double exp_min = -87, exp_max = 88, tiny = 1e-25, huge = 1e30;
    static constexpr double ln2_high = M_LN2, ln2_low = 0;
    static constexpr double exp[] = {0.5, 0.16666576989698775, 0.041666554617204574, 0.008363179052722578,
        0.0013926183587713494};
    static constexpr double log[] = {0.6666668504515603, 0.39988778282162807, 0.2958005304318844};
    static constexpr double sine[] = {1.5707963200386017, -0.6459637595835394, 0.0796899183290285,
        -0.0046741438381517775, 0.0001516717036640896};
    static constexpr double exprel[] = {1. / 3, 1. / 4, 1. / 10, 1. / 36, 1. / 168};
};
template <class P> using Bits = typename Format<P>::Bits;
template <class P> using Real = typename Format<P>::Real;

template <class P = Pack> RF_INLINE P splat(double c) { return Real<P>(c) - P{}; }

template <class P = Pack> RF_INLINE P load(const Real<P>* x) {
    P a;
    std::memcpy(&a, x, sizeof a);
    return a;
}
RF_INLINE void store(double* out, Pack a) { std::memcpy(out, &a, sizeof a); }
RF_INLINE void store(float* out, Pack a) {
    typedef float Half __attribute__((vector_size(BYTES / 2)));
    const Half rounded = __builtin_convertvector(a, Half);
    std::memcpy(out, &rounded, sizeof rounded);
}

// 1 in the first `count` lanes and 0 in the rest.
template <class P> RF_INLINE P leading_ones(long count) {
    static constexpr Real<P> ramp[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    return load<P>(ramp + 16 - (count < 16 ? count : 16));
}

template <class P> RF_INLINE double sum(P a) {
    if constexpr (sizeof a == 2 * sizeof a[0]) {
        return a[0] + a[1];
    } else {
        typedef std::remove_reference_t<decltype(a[0])> Lane;
        typedef Lane Half __attribute__((vector_size(sizeof a / 2)));
        Half halves[2];
        std::memcpy(halves, &a, sizeof a);
        return sum(halves[0] + halves[1]);
    }
}

// The result of a comparison: a bit for each lane on AVX-512, and elsewhere a pack of all ones or all zeros.
#if defined(__AVX512DQ__)
RF_INLINE __mmask8 less(Pack a, Pack b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
RF_INLINE __mmask16 less(RoughPack a, RoughPack b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
RF_INLINE Pack select(__mmask8 mask, Pack a, Pack b) { return _mm512_mask_blend_pd(mask, b, a); }
RF_INLINE RoughPack select(__mmask16 mask, RoughPack a, RoughPack b) { return _mm512_mask_blend_ps(mask, b, a); }
template <class M, class P> RF_INLINE P only(M mask, P a) { return select(mask, a, P{}); }
RF_INLINE bool any(__mmask16 mask) { return mask; }
#else
template <class P> RF_INLINE P less(P a, P b) { return (P)(a < b); }
template <class P> RF_INLINE P only(P mask, P a) { return (P)((Bits<P>)mask & (Bits<P>)a); }
template <class P> RF_INLINE P select(P mask, P a, P b) {
#if defined(__AVX2__)
    if constexpr (std::is_same_v<P, Pack>) return _mm256_blendv_pd(b, a, mask);
    else return _mm256_blendv_ps(b, a, mask);
#else
    return (P)(((Bits<P>)mask & (Bits<P>)a) | (~(Bits<P>)mask & (Bits<P>)b));
#endif
}
template <class P> RF_INLINE bool any(P mask) {
#ifdef RF_X86
    return RF_X86(movemask_ps)((RoughPack)mask);
#else
    return ((Bits<Pack>)mask)[0] | ((Bits<Pack>)mask)[1];
#endif
}
#endif

// Both let a NaN in x through.
template <class P> RF_INLINE P at_least(P x, double bound) {
#ifdef RF_X86
    if constexpr (std::is_same_v<P, Pack>) return RF_X86(max_pd)(splat(bound), x);
    else return RF_X86(max_ps)(splat<P>(bound), x);
#else
    return select(less(x, splat<P>(bound)), splat<P>(bound), x);
#endif
}
template <class P> RF_INLINE P at_most(P x, double bound) {
#ifdef RF_X86
    if constexpr (std::is_same_v<P, Pack>) return RF_X86(min_pd)(splat(bound), x);
    else return RF_X86(min_ps)(splat<P>(bound), x);
#else
    return select(less(splat<P>(bound), x), splat<P>(bound), x);
#endif
}
RF_INLINE Pack sqrt(Pack x) {
#ifdef RF_X86
    return RF_X86(sqrt_pd)(x);
#else
    return Pack{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

// Without Full, a divisor must be normal and a root's argument positive. AVX-512 divides no faster than AVX2, so there
// an estimate is refined instead.
template <bool Full, class P> RF_INLINE P reciprocal(P x) {
#if defined(__AVX512DQ__)
    if constexpr (!Full && std::is_same_v<P, Pack>) {
        const Pack first = _mm512_rcp14_pd(x), miss = 1.0 - x * first, second = first + first * miss;
        return second + second * (miss * miss);
    } else if constexpr (!Full) {
        const RoughPack first = _mm512_rcp14_ps(x);
        return first + first * (1.0f - x * first);
    }
#endif
    return Real<P>(1) / x;
}
template <bool Full, class P> RF_INLINE P quotient(P a, P b) { return Full || BYTES < 64 ? a / b : a * reciprocal<Full>(b); }
template <bool Full> RF_INLINE Pack root(Pack x) {
#if defined(__AVX512DQ__)
    if constexpr (!Full) {
        const Pack inverse = _mm512_rsqrt14_pd(x), first = x * inverse, miss = 1.0 - first * inverse;
        return first + first * miss * (0.5 + miss * (0.375 + miss * 0.3125));
    }
#endif
    return sqrt(x);
}

// Estrin's scheme on the terms [First, First + Count) of a polynomial's Order-th derivative: a short dependency chain.
template <int Order, int First, int Count, class P> RF_INLINE P estrin(const double* c, const P* squares) {
    if constexpr (Count == 1) {
        constexpr int n = First + Order;
        return splat<P>(c[n] * (Order > 0 ? n : 1) * (Order > 1 ? n - 1 : 1));
    } else {
        constexpr int level = Count > 8 ? 3 : Count > 4 ? 2 : Count > 2 ? 1 : 0, half = 1 << level;
        return estrin<Order, First, half>(c, squares) + squares[level] * estrin<Order, First + half, Count - half>(c, squares);
    }
}
template <int Order = 0, class P, int N> RF_INLINE P polynomial(const double (&c)[N], P x) {
    P x2 = x * x, x4 = x2 * x2, squares[] = {x, x2, x4, x4 * x4};
    return estrin<Order, 0, N - Order>(c, squares);
}

// With Full, the functions below answer as libm does for every argument. Without, they are a few instructions
// shorter: exp saturates just inside the normal range, and log takes positive normal numbers only.

template <class P> constexpr Real<P> ROUNDER = 1.5 * (typename Format<P>::Word(1) << Format<P>::fraction);
template <class P> RF_INLINE P power_of_two(P rounded) {
    return (P)(((Bits<P>)rounded + Format<P>::bias) << Format<P>::fraction);
}

// exp and expm1 come together because nearly every formula wants both.
template <bool Full, class P> RF_INLINE void exponentials(P x, P& exp, P& expm1) {
    typedef Format<P> F;
    x = at_most(at_least(x, Full ? -746.0 : F::exp_min), Full ? 710.0 : F::exp_max);
    P rounded = x * Real<P>(1.4426950408889634) + ROUNDER<P>, k = rounded - ROUNDER<P>;
    P r = x - k * Real<P>(F::ln2_high);
    if constexpr (F::ln2_low != 0) r -= k * Real<P>(F::ln2_low);
    P rest = r + r * r * polynomial(F::exp, r);
    if constexpr (Full) {
        // Two factors, so that the result can overflow or become subnormal with one rounding.
        P half = k * 0.5 + ROUNDER<P>, first = power_of_two(half), second = power_of_two(rounded - (half - ROUNDER<P>));
        P scale = first * second;
        exp = (first * rest + first) * second;
        expm1 = select(less(splat(40.0), x), exp, scale * rest + (scale - 1.0));
    } else {
        P scale = power_of_two(rounded);
        exp = scale * rest + scale;
        expm1 = scale * rest + (scale - Real<P>(1));
    }
}

// x = 2^exponent * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
template <class P> RF_INLINE P split(P x, P& exponent) {
    typedef Format<P> F;
    constexpr typename F::Word unit = typename F::Word(1) << F::fraction;
    Bits<P> u = (Bits<P>)x + (F::bias * unit - F::root_half);
    exponent = (P)(u >> F::fraction | (Bits<P>)splat<P>(unit)) - Real<P>(unit + F::bias);
    return (P)((u & (unit - 1)) + F::root_half);
}

// log(x + lost), where `lost` is what rounding took from x.
template <bool Full, bool Lost = false, class P> RF_INLINE P logarithm(P x, P lost = P{}) {
    const auto subnormal = less(x, splat<P>(0x1p-1022));
    P exponent;
    const P m = split(Full ? select(subnormal, x * Real<P>(0x1p54), x) : x, exponent);
    if constexpr (Full) exponent -= only(subnormal, splat(54.0));
    P excess = m - Real<P>(1);
    // Where the exponent is not 0, the logarithm is large enough for `lost` not to matter.
    if constexpr (Lost) excess += only(less(exponent * exponent, splat<P>(0.5)), lost);
    const P s = quotient<Full>(excess, excess + Real<P>(2)), z = s * s;
    P result = s * z * polynomial(Format<P>::log, z) + (exponent * Real<P>(M_LN2) + (s + s));
    if constexpr (Full) {
        P outside = select(less(x, P{}), splat(NAN), select(less(x, splat(1.0)), splat(-INFINITY), x));
        result = select(less(P{}, x), select(less(x, splat(INFINITY)), result, x), outside);
    }
    return result;
}

// log(p) given q = 1 - p as well: near 1 the digits that p has lost are in q.
template <bool Full, class P> RF_INLINE P log_probability(P p, P q) {
    return logarithm<Full, true>(p, (Real<P>(1) - p) - q);
}

template <bool Full, class P> RF_INLINE P log1p(P x) {
    const P u = x + Real<P>(1);
    // Halving a subnormal x would lose its last bit.
    const P result = logarithm<Full, true>(u, x - (u - Real<P>(1)));
    return Full ? select(less(x * x, splat<P>(1e-40)), x, result) : result;
}

// x - log1p(x) for x > -0.29. Near 0, log1p(x) = 2 s + s^3 (...), and x - 2 s = x s is cancelled by hand.
template <bool Full, class P> RF_INLINE P log1p_deficit(P x) {
    P exponent;
    const P m = split(x + Real<P>(1), exponent);
    const auto near = less(exponent, splat<P>(0.5));
    const P excess = select(near, x, m - Real<P>(1)), s = quotient<Full>(excess, excess + Real<P>(2)), z = s * s;
    return select(near, x * s, (x - exponent * Real<P>(M_LN2)) - (s + s)) - s * z * polynomial(Format<P>::log, z);
}

// asin(x) / x for |x| <= 1/2.
RF_INLINE Pack asin_ratio(Pack x) {
    static constexpr double c[] = {1.0, 0.16666666666664942, 0.07500000000385201, 0.044642856805998936,
        0.03038195969768514, 0.022371749733164054, 0.01735977964134998, 0.01388484282640208, 0.012170138592391726,
        0.0065293020047365695, 0.019513468251252167, -0.016187392271599134, 0.03187962140081284};
    return polynomial(c, x * x);
}

}  // namespace
}  // namespace rf
