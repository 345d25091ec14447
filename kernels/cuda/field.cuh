// One prime's constants, and sums of products that are reduced once at the end.
#pragma once
#include "../common/modular.h"
#include "layout.cuh"

using Twiddle = Factor<unsigned>;

constexpr int LIMB_BITS = 30;
[[maybe_unused]] constexpr unsigned LIMB_MASK = (1u << LIMB_BITS) - 1;

// R stands for 2^32, and x R for the Montgomery form of x.
struct Field : Modulus<unsigned> {
  unsigned radix;          // R mod p
  unsigned radix_squared;  // R^2 mod p

  // `table` has a row (p, 2p, 1/p mod R, R^2 mod p) for each prime. If 2p were computed here, the
  // compiler would turn every addition of it into a multiplication.
  __device__ Field(const uint4* table, unsigned prime) {
    const uint4 row = __ldg(table + prime);
    p = row.x;
    twice = row.y;
    inverse = row.z;
    radix_squared = row.w;
    radix = below_p(reduce(radix_squared));
  }

  // a < p R -> a / R in (0, 2p)
  __device__ unsigned reduce(Wide a) const { return montgomery(a >> 32, a); }

  // a b < p R -> a b / R in (0, 2p)
  __device__ unsigned product(unsigned a, unsigned b) const { return reduce(Wide{a} * b); }

  // a / R, for any a -> a in [0, p)
  __device__ unsigned restore(unsigned a) const { return below_p(product(a, radix_squared)); }

  // w R in (0, p) -> w. With q for Shoup's quotient, w R = q p + (w R mod p) exactly.
  __device__ Twiddle factor(unsigned montgomery_form) const {
    const unsigned quotient = (0 - montgomery_form) * inverse;
    return {mul_high(quotient, p) + 1, quotient};
  }

  // w R in (0, p) -> w / 2^halvings
  __device__ Twiddle halved_factor(unsigned montgomery_form, int halvings) const {
    return factor(below_p(reduce(Wide{montgomery_form} << (32 - halvings))));
  }

  // a, b in [0, 2p) -> (a - b) / 2 in [0, p)
  __device__ unsigned half_difference(unsigned a, unsigned b) const {
    const unsigned difference = canonical(a + twice - b);
    return (difference + (difference & 1) * p) >> 1;
  }
};

// A sum of products of a residue and a 30-bit number, modulo p.
struct ModularSum {
  // After a fold the total is below 2p R, and this many products add less than that again.
  static constexpr int TERMS_PER_FOLD = 8;

  Wide total = 0;

  __device__ void add(unsigned a, unsigned b) { total += Wide{a} * b; }

  __device__ void fold(const Modulus<unsigned>& modulus) {
    total = Wide{modulus.below_2p(total >> 32)} << 32 | static_cast<unsigned>(total);
  }

  // Returns the sum / R, in [0, p).
  __device__ unsigned reduced(const Field& field) const {
    return field.below_p(field.montgomery(field.canonical(total >> 32), total));
  }
};

// Calls term(i) for begin <= i < end, and fold() as often as a `ModularSum` needs it.
template <class Term, class Fold>
__device__ void accumulate(unsigned begin, unsigned end, Term term, Fold fold) {
#pragma unroll 1
  for (unsigned first = begin; first < end; first += ModularSum::TERMS_PER_FOLD) {
    const unsigned last = minimum(first + ModularSum::TERMS_PER_FOLD, end);
#pragma unroll 2
    for (unsigned index = first; index < last; ++index) {
      term(index);
    }
    fold();
  }
}
