// Gauss-Jordan elimination on one matrix, modulo a prime p < 2^30.
#pragma once

#include "arithmetic.h"
#include "kernels.h"

namespace gpucomp {
namespace {

// 1/a mod p for 0 < a < p, by Euclid's algorithm.
Word modular_inverse(Word a, Word p) {
  Index cofactor = 1;
  Index previous_cofactor = 0;
  for (Word previous = p; a > 1;) {
    const Word quotient = previous / a;
    const Word remainder = previous - quotient * a;
    const Index next_cofactor = previous_cofactor - quotient * cofactor;
    previous = a;
    a = remainder;
    previous_cofactor = cofactor;
    cofactor = next_cofactor;
  }
  return static_cast<Word>(cofactor < 0 ? cofactor + p : cofactor);
}

// Puts the reduced row echelon form of `matrix` in `result`, which is contiguous, and sets the
// entries of `is_pivot` to 0 or 1. Values are in [0, p).
void row_echelon(Fields, Out result, Out is_pivot, In matrix, Word p) {
  const Index rows = matrix.shape[0];
  const Index columns = matrix.shape[1];
  const auto row_at = [&](Index row) { return result.data + row * columns; };
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column) {
      row_at(row)[column] = matrix.data[row * matrix.stride[0] + column * matrix.stride[1]];
    }
  }

  const Mod mod{splat(p), splat(2 * p), splat(0)};
  // Row `target` gains `multiple` times row `source`, which is zero before column `first`.
  const auto add_multiple = [&](Index target, Index source, Word multiple, Index first) {
    const Word quotient = static_cast<Word>((std::uint64_t{multiple} << 32) / p);
    const Factors factor = splat_factor({multiple, quotient});
    for (Index at = first; at < columns; at += kLanes) {
      const Index lanes = smaller(kLanes, columns - at);
      const Vec product = mod.below_p(mod.times(gather(row_at(source) + at, 1, lanes), factor));
      const Vec sum = gather(row_at(target) + at, 1, lanes) + product;
      scatter(row_at(target) + at, 1, lanes, mod.below_p(sum));
    }
  };

  Index rank = 0;
  for (Index column = 0; column < columns; ++column) {
    Index found = rank;
    while (found < rows && row_at(found)[column] == 0) {
      ++found;
    }
    is_pivot.data[column] = found < rows;
    if (found == rows) {
      continue;
    }
    if (found != rank) {
      add_multiple(rank, found, 1, column);
    }
    add_multiple(rank, rank, modular_inverse(row_at(rank)[column], p) - 1, column);
    for (Index row = 0; row < rows; ++row) {
      if (row != rank && row_at(row)[column] != 0) {
        add_multiple(row, rank, p - row_at(row)[column], column);
      }
    }
    ++rank;
  }
}

}  // namespace
}  // namespace gpucomp
