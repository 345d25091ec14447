// Arithmetic modulo an odd p < 2^30, and the butterflies, for both devices.
//
// `Word` is `unsigned` in a CUDA thread and a SIMD vector on the CPU. It has wrapping +, - and *,
// and the functions `minimum`, `mul_high` and `computed_once`. This file includes nothing, since
// NVRTC has no standard headers.
#ifndef GPUCOMP_COMMON_MODULAR_H
#define GPUCOMP_COMMON_MODULAR_H

#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#define GPUCOMP_INLINE __device__ __forceinline__
GPUCOMP_INLINE unsigned minimum(unsigned a, unsigned b) { return a < b ? a : b; }
GPUCOMP_INLINE unsigned mul_high(unsigned a, unsigned b) { return __umulhi(a, b); }
GPUCOMP_INLINE unsigned computed_once(unsigned a) { return a; }
#else
#define GPUCOMP_INLINE inline __attribute__((always_inline))
#endif

// A constant w in [0, p) with Shoup's quotient floor(w * 2^32 / p).
template <class Word, class Quotient = Word>
struct Factor {
  Word value;
  Quotient quotient;
};

template <class Word>
struct Modulus {
  Word p;
  Word twice;    // 2p
  Word inverse;  // 1/p mod 2^32

  // [0, 2p) -> [0, p)
  GPUCOMP_INLINE Word below_p(Word a) const { return minimum(a, a - p); }

  // [0, 4p) -> [0, 2p)
  GPUCOMP_INLINE Word below_2p(Word a) const { return minimum(a, a - twice); }

  // [0, 4p) -> [0, p)
  GPUCOMP_INLINE Word canonical(Word a) const { return below_p(below_2p(a)); }

  // Shoup's product: any a -> a * w in [0, 2p).
  template <class Quotient>
  GPUCOMP_INLINE Word times(Word a, const Factor<Word, Quotient>& w) const {
    return a * w.value - mul_high(a, w.quotient) * p;
  }

  // Montgomery's reduction: high * 2^32 + low, with high < p -> that / 2^32 in (0, 2p).
  GPUCOMP_INLINE Word montgomery(Word high, Word low) const {
    return high + p - mul_high(low * inverse, p);
  }

  // (a, b) -> (a + w b, a - w b), all in [0, 4p).
  template <class Quotient>
  GPUCOMP_INLINE void forward_butterfly(Word& a, Word& b, const Factor<Word, Quotient>& w) const {
    const Word kept = below_2p(a);
    const Word turned = computed_once(times(b, w));
    a = kept + turned;
    b = kept + twice - turned;
  }

  // (a, b) -> (a + b, w (a - b)), all in [0, 2p).
  template <class Quotient>
  GPUCOMP_INLINE void inverse_butterfly(Word& a, Word& b, const Factor<Word, Quotient>& w) const {
    const Word difference = a + twice - b;
    a = below_2p(a + b);
    b = times(difference, w);
  }
};

#endif
