// Kinoshita-Li on short series, from start to end in cache.
//
// This is the loop of gpucomp/algorithms/kinoshita_li with the steps of graeffe.h. At level l a
// polynomial is k = 2^l rows (points y) of `length` = size / k vectors (coefficients in x).
#pragma once

#include "graeffe.h"

namespace gpucomp {
namespace {

constexpr Index kLongestShortSeries = 1 << 10;

// One series in each lane.
template <Layout Kind>
class ShortComposition {
 public:
  // The rows twice over, a row product, and a spectrum of 4 for each level.
  static constexpr Index kBuffers = 2 + 2 + 4 * __builtin_ctzll(kLongestShortSeries);
  static constexpr bool kWidens = false;

  ShortComposition(Transformer<Kind> ntt, Index size)
      : field_(ntt.field), mod_(modulus_of(field_)), size_(size), levels_(__builtin_ctzll(size)) {
    for (int bits = 0; bits <= levels_ + 2; ++bits) {
      after_transform_[bits] = field_.divided(1, Index{1} << bits);
      after_product_[bits] = field_.divided(field_.radix, Index{1} << bits);
    }
  }

  void run(const Strip (&strips)[3], Vec* rows) const {
    const auto& [result, f, g] = strips;
    Vec* row_buffer = rows + 2 * size_;
    Vec* spectra = row_buffer + 2 * size_;

    read<Kind>(g, rows, size_);
    for (Index at = 1; at < size_; ++at) {
      rows[at] = mod_.p - rows[at];
    }
    rows[0] = splat(1);  // y - g at y = 1
    for (int level = 0; level < levels_; ++level) {
      double_points(rows, level);
      graeffe_rows(rows, level, spectra + 4 * size_ * level, row_buffer);
    }

    read_and_transform(in_x(), f, rows, size_);
    for (int level = levels_ - 1; level >= 0; --level) {
      transposed_rows(rows, level, spectra + 4 * size_ * level, row_buffer);
      keep_upper_half(rows, level);
    }
    write<Kind>(result, rows, 0, [mod = mod_](Vec a) { return mod.canonical(a); });
  }

 private:
  Transformer<Kind> in_x() const { return {field_, 1}; }

  void change_cosets(Vec* rows, int level, Index from_node) const {
    const Index points = Index{1} << level;
    sweep_stages<false>(field_, rows, points, size_ >> level, from_node);
    sweep_stages<true>(field_, rows, points, size_ >> level, 1 - from_node);
  }

  // k rows in [0, 2p) -> 2k rows in [0, 4p).
  void double_points(Vec* rows, int level) const {
    const Mod mod = mod_;
    const Factors normalise = splat_factor(after_transform_[level]);
    Vec* added = rows + size_;
    for (Index at = 0; at < size_; ++at) {
      added[at] = mod.times(rows[at], normalise);
    }
    change_cosets(added, level, 0);
    // g[0] = 0, so column 0 is y^k, which is -1 at the new points.
    for (Index at = 0; at < size_; at += size_ >> level) {
      added[at] = mod.p - 1;
    }
  }

  // 2k rows -> 2k rows of half the length, in [0, 2p).
  void graeffe_rows(Vec* rows, int level, Vec* spectrum, Vec* square) const {
    const Mod mod = mod_;
    const Index length = size_ >> level;
    const Factors normalise = splat_factor(after_product_[levels_ - level]);
    for (Index row = 0; row < Index{2} << level; ++row, spectrum += 2 * length) {
      for (Index at = 0; at < length; ++at) {
        spectrum[at] = spectrum[length + at] = rows[row * length + at];
      }
      in_x().forward(spectrum, length, 0);
      in_x().forward(spectrum + length, length, 1);
      graeffe_square(in_x(), spectrum, 2 * length, square);
      for (Index at = 0; at < length / 2; ++at) {
        rows[row * (length / 2) + at] = mod.times(square[at], normalise);
      }
    }
  }

  // 2k rows of half the length -> 2k rows in [0, 2p), scaled for `keep_upper_half`.
  void transposed_rows(Vec* rows, int level, const Vec* spectra, Vec* product) const {
    const Mod mod = mod_;
    const Index length = size_ >> level;
    const Index points = Index{1} << level;
    // Last row first, so that no row is overwritten before it is read.
    for (Index row = 2 * points - 1; row >= 0; --row) {
      Vec* values = product + length;
      Vec* target = rows + row * length;
      const Vec* w = rows + row * (length / 2);
      for (Index at = 0; at < length / 2; ++at) {
        values[at] = values[length / 2 + at] = w[at];
      }
      in_x().forward(values, length / 2, 0);
      in_x().forward(values + length / 2, length / 2, 1);
      transposed_product(in_x(), values, spectra + 2 * length * row, 2 * length, product);
      const int bits = row < points ? levels_ - level + 2 : levels_ + 2;
      const Factors normalise = splat_factor(after_product_[bits]);
      for (Index at = 0; at < length; ++at) {
        target[at] = mod.times(product[at], normalise);
      }
    }
  }

  // 2k rows in [0, 2p) -> k rows in [0, 4p).
  void keep_upper_half(Vec* rows, int level) const {
    const Mod mod = mod_;
    Vec* second = rows + size_;
    change_cosets(second, level, 1);
    for (Index at = 0; at < size_; ++at) {
      rows[at] = rows[at] + mod.twice - mod.below_2p(second[at]);
    }
  }

  static constexpr int kScales = __builtin_ctzll(kLongestShortSeries) + 3;

  const Field& field_;
  const Mod mod_;
  const Index size_;
  const int levels_;
  Factor<Word> after_transform_[kScales];  // 1 / 2^i
  Factor<Word> after_product_[kScales];    // 2^32 / 2^i
};

// A lone series would leave all lanes but one idle. Its rows or its columns fill them instead: this
// is the same loop on the batched kernels, without the way through Python between them.
template <Layout Kind>
class LoneComposition {
 public:
  static constexpr Index kBuffers = 2 + 2 + 4 * __builtin_ctzll(kLongestShortSeries);
  static constexpr bool kWidens = false;

  LoneComposition(Transformer<Kind> ntt, Index size) : field_(&ntt.field), size_(size) {}

  void run(const Strip (&strips)[3], Vec* scratch) const {
    const auto& [result, f, g] = strips;
    const Index vectors = size_ / kLanes;
    Word* narrow = reinterpret_cast<Word*>(scratch);
    Word* wide = narrow + 2 * size_;
    Word* spectra = wide + 2 * size_;
    const Mod mod = modulus_of(*field_);

    read<Kind>(g, scratch, vectors);
    for (Index at = 0; at < vectors; ++at) {
      scratch[at] = mod.below_p(mod.p - scratch[at]);
    }
    narrow[0] = 1;  // y - g at y = 1
    for (Index points = 1, length = size_; length > 1; points *= 2, length /= 2) {
      const Array q = grid(wide, 2 * points, length);
      double_values(&field_, transposed(q), transposed(grid(narrow, points, length)), true);
      graeffe(&field_, grid(narrow, 2 * points, length / 2), spectrum(spectra, points), q);
    }

    Vec* padded = scratch + 2 * vectors;
    read<Kind>(f, padded, vectors);
    transform(&field_, grid(narrow, 1, size_), grid(wide, 1, size_));
    for (Index points = size_ / 2, length = 2; points >= 1; points /= 2, length *= 2) {
      const Array product = grid(wide, 2 * points, length);
      const Array w = grid(narrow, 2 * points, length / 2);
      graeffe_transpose(&field_, product, w, spectrum(spectra, points));
      upper_half(&field_, transposed(grid(narrow, points, length)), transposed(product));
    }
    write<Kind>(result, scratch, 0, Unchanged{});
  }

 private:
  // Rows shorter than `short_row` are stored by columns.
  static Array grid(Word* data, Index rows, Index length, Index short_row = kLanes) {
    const bool by_columns = length < short_row;
    return {data, 3, {1, rows, length}, {0, by_columns ? 1 : length, by_columns ? rows : 1}};
  }

  Array spectrum(Word* spectra, Index points) const {
    Word* data = spectra + 4 * size_ * __builtin_ctzll(points);
    return grid(data, 2 * points, 2 * size_ / points, kAlongSize);
  }

  const Field* field_;
  const Index size_;
};

void compose_short(Fields fields, Out result, In f, In g) {
  Index size = 1;
  while (size < g.length()) {
    size *= 2;
  }
  const Walk<3> walk({&result, &f, &g}, result.axes - 1, kLanes / 2);
  if (size >= 2 * kLanes && walk.lane_length() < kLanes / 2) {
    run_batch<LoneComposition, Layout::kAlong>(fields, {&result, &f, &g}, size);
  } else {
    run_batch<ShortComposition, Layout::kAcross>(fields, {&result, &f, &g}, size);
  }
}

}  // namespace
}  // namespace gpucomp
