#include "switches/slider.hpp"

namespace kermack::KERMACK_ISA {
namespace {

// As shares of the largest rate at which a side leaves the surface.
constexpr double kLeastPivot = 1e-9, kLargestResidual = 1e-7;
// A rate that the blend cancels this far is zero, so a state that is held stays exactly so.
constexpr double kCancelled = 1e-13;
constexpr double kTie = 1e-9;
// The shares of a surface that no weight holds the run on.
constexpr double kFarAcross = 2, kFarBack = -1;
constexpr int kMostOrderings = 6;

}  // namespace

Slider::Slider(const KernelSpec& kernel, Pacer& pacer)
    : kernel_(kernel),
      spec_(*kernel.switches),
      pacer_(pacer),
      states_(kernel.states),
      outputs_(kernel.outputs),
      width_(spec_.sides.tape->rows[kOutput]),
      formula_(spec_.sides),
      ranks_(spec_.surfaces.count),
      shares_(spec_.surfaces.count),
      blended_(width_),
      shifted_(states_ + 1),
      difference_(outputs_),
      active_(spec_.surfaces.count) {}

LaneSet Slider::bind(const Row* parameters, int used) {
  modes_ = parameters + spec_.mode_row;
  slides_ = parameters + spec_.slide_row;
  used_ = used;
  active_count_ = most_ = 0;
  LaneSet lanes = 0;
  for (int k = 0; k < spec_.surfaces.count; ++k) {
    LaneSet along = 0;
    for (int u = 0; u < used; ++u) along |= lanes_of(slides(k, u), u);
    if (along) active_[active_count_++] = k;
    lanes |= along;
  }
  if (!lanes) return 0;

  for (int u = 0; u < used; ++u) {
    count_[u] = V{};
    for (int r = 0; r < active_count_; ++r) count_[u] += select(slides(active_[r], u), 1.0, 0.0);
    while (any(less(most_, count_[u]))) ++most_;
  }
  if (most_ > room_) {
    room_ = 2 * most_ < spec_.surfaces.count ? 2 * most_ : spec_.surfaces.count;
    sides_.reset(new Buffer<Row>(Index{room_ + 1} * width_));
    weights_.reset(new Buffer<Row>(room_ + 1));
    matrix_.reset(new Buffer<V>(Index{spec_.surfaces.count + 1} * (room_ + 2)));
  }
  side_modes_ = formula_.load(parameters, used);
  return lanes;
}

void Slider::blend(const Row* point) {
  for (int u = 0; u < used_; ++u) {
    V rank = loose_[u] = V{};
    for (int r = 0; r < active_count_; ++r) {
      ranks_[active_[r]][u] = rank;
      rank += select(slides(active_[r], u), 1.0, 0.0);
    }
  }
  for (int ordering = 1, again = true; again; ++ordering) {
    evaluate_sides(point);
    again = false;
    for (int u = 0; u < used_; ++u) {
      solve(u);
      if (most_ > 1 && ordering < kMostOrderings) again |= reorder(u);
    }
    pacer_.spend((4 * spec_.sides.tape->work + Index{most_} * active_count_) * (most_ + 1) * used_);
  }
  for (int u = 0; u < used_; ++u) add_up(u);
  for (int u = 0; kernel_.responses && u < used_; ++u) add_responses(u);
}

void Slider::evaluate_sides(const Row* point) {
  for (int j = 0; j <= most_; ++j) {
    for (int r = 0; r < active_count_; ++r) {
      const int k = active_[r];
      for (int u = 0; u < used_; ++u)
        side_modes_[k][u] = modes_[k][u] + select(less(ranks_[k][u], j), slides_[k][u], 0.0);
    }
    formula_.prepare(used_);
    formula_.run(point, side(j), used_);
  }
}

// Gauss-Jordan elimination for the weights that leave each surface's value at rest. A side that
// adds nothing gets no weight, so surfaces that coincide are crossed together.
void Slider::solve(int u, bool for_responses) {
  // Each row has its right-hand side, an entry for each further side, and its pivot's column.
  const int chosen = most_ + 1, length = most_ + 2;
  const auto row = [&](int r) { return matrix_->get() + Index{r} * length; };
  for (int r = 0; r < active_count_; ++r) {
    const int k = active_[r];
    const V first = side(0)[outputs_ + k][u];
    V largest = broadcast(1e-300);
    for (int j = 0; j <= most_; ++j) largest = max(abs(side(j)[outputs_ + k][u]), largest);
    const V scale = 1 / largest;
    row(r)[0] = -(for_responses ? blended_[width_ - spec_.surfaces.count + k][u] : first) * scale;
    for (int j = 1; j <= most_; ++j) row(r)[j] = (side(j)[outputs_ + k][u] - first) * scale;
    row(r)[chosen] = select(slides(k, u), 0.0, -1.0);
  }
  V* const pivot = row(active_count_);
  for (int column = most_; column > 0; --column) {
    V best = select(less(count_[u], column), kInfinity, kLeastPivot), which = broadcast(-1.0);
    for (int j = 0; j <= column; ++j) pivot[j] = broadcast(j == column ? 1.0 : 0.0);
    for (int r = 0; r < active_count_; ++r) {
      const Mask better = equal(row(r)[chosen], 0.0) & less(best, abs(row(r)[column]));
      if (!any(better)) continue;
      best = select(better, abs(row(r)[column]), best);
      which = select(better, r, which);
      for (int j = 0; j <= column; ++j) pivot[j] = select(better, row(r)[j], pivot[j]);
    }
    const V inverse = 1 / pivot[column];
    const Mask found = at_most(0.0, which);
    for (int j = 0; j < column; ++j) pivot[j] *= inverse;
    for (int r = 0; r < active_count_; ++r) {
      const Mask own = equal(which, r);
      for (int j = 0; j < column; ++j) {
        const V reduced = select(found, fma(-row(r)[column], pivot[j], row(r)[j]), row(r)[j]);
        row(r)[j] = select(own, pivot[j], reduced);
      }
      row(r)[chosen] = select(own, column, row(r)[chosen]);
    }
  }

  Row* const weights = weights_->get();
  for (int j = 1; j <= most_; ++j) {
    weights[j][u] = V{};
    for (int r = 0; r < active_count_; ++r)
      weights[j][u] = select(equal(row(r)[chosen], j), row(r)[0], weights[j][u]);
  }
  for (int r = 0; r < active_count_ && !for_responses; ++r) {
    const int k = active_[r];
    V share{};
    for (int j = most_; j > 0; --j) share += select(less(ranks_[k][u], j), weights[j][u], 0.0);
    const V residual = -row(r)[0] * slides_[k][u];
    const Mask loose = equal(row(r)[chosen], 0.0) & !at_most(abs(residual), kLargestResidual);
    shares_[k][u] = select(loose, select(less(0.0, residual), kFarAcross, kFarBack), share);
  }
}

// Ranks the surfaces by share, in the lanes where a weight shows that they were not, or where fewer
// hold than did in the last order. Returns whether any rank is new.
bool Slider::reorder(int u) {
  Mask unsorted = from_bits(0), changed = unsorted;
  for (int j = 1; j < most_; ++j)
    unsorted = unsorted | (less(j, count_[u]) & less((*weights_)[j][u], -kTie));
  V loose{};
  for (int r = 0; r < active_count_; ++r) {
    const V share = shares_[active_[r]][u];
    const Mask far = equal(share, kFarAcross) | equal(share, kFarBack);
    loose += select(slides(active_[r], u) & far, 1.0, 0.0);
  }
  unsorted = unsorted | less(loose_[u], loose);
  loose_[u] = loose;
  if (!any(unsorted)) return false;
  for (int r = 0; r < active_count_; ++r) {
    const V share = shares_[active_[r]][u];
    V rank{}, &held = ranks_[active_[r]][u];
    for (int s = 0; s < active_count_; ++s) {
      const V other = shares_[active_[s]][u];
      const Mask earlier = s < r ? at_most(share, other) : less(share, other);
      rank += select(slides(active_[s], u) & earlier, 1.0, 0.0);
    }
    changed = changed | (unsorted & slides(active_[r], u) & differs(rank, held));
    held = select(unsorted, rank, held);
  }
  return any(changed);
}

void Slider::add_up(int u) {
  for (int i = 0; i < width_; ++i) {
    const V first = side(0)[i][u];
    V sum = first, size = abs(first);
    for (int j = 1; j <= most_; ++j) {
      const V weight = (*weights_)[j][u];
      const V part = select(equal(weight, 0.0), 0.0, weight * (side(j)[i][u] - first));
      sum += part;
      size += abs(part);
    }
    blended_[i][u] = select(less(abs(sum), kCancelled * size), 0.0, sum);
  }
}

// The weights respond too, and in just the way that keeps the values' responses at rest.
void Slider::add_responses(int u) {
  solve(u, true);
  for_each_response(kernel_, [&](int own, int response) {
    V sum = blended_[response][u], size = abs(sum);
    for (int j = 1; j <= most_; ++j) {
      const V weight = (*weights_)[j][u];
      const V part = select(equal(weight, 0.0), 0.0, weight * (side(j)[own][u] - side(0)[own][u]));
      sum += part;
      size += abs(part);
    }
    blended_[response][u] = select(less(abs(sum), kCancelled * size), 0.0, sum);
  });
}

void Slider::correct(const Row* point, const Row* parameters, Row* out, int rows, int used) {
  const LaneSet lanes = bind(parameters, used);
  if (!lanes) return;
  blend(point);
  for (int i = 0; i < rows; ++i) {
    for (int u = 0; u < used; ++u) out[i][u] = select(mask_of(lanes, u), blended_[i][u], out[i][u]);
  }
}

// By central differences, since the weights' own derivatives would take second ones.
void Slider::correct_jacobian(const Row* point, const Row* parameters, V* out, int used) {
  constexpr double kShift = 6e-6, kLeastSize = 1e-9;
  const LaneSet lanes = bind(parameters, used);
  if (!lanes) return;
  const int columns = states_ + 1;
  Row largest{}, shift;
  for (int j = 0; j < columns; ++j) {
    for (int u = 0; u < used; ++u) {
      shifted_[j][u] = point[j][u];
      if (j < states_) largest[u] = max(abs(point[j][u]), largest[u]);
    }
  }
  for (int m = 0; m <= spec_.moving.count; ++m) {
    const int j = m < spec_.moving.count ? spec_.moving.items[m] : states_;
    for (int u = 0; u < used; ++u) {
      const V x = point[j][u], least = select(equal(largest[u], 0.0), 1.0, kLeastSize * largest[u]);
      // The clock's origin says nothing of how fast the rates change.
      shift[u] =
          j < states_ ? kShift * select(equal(x, 0.0), least, abs(x)) : max(kShift, 1e-8 * abs(x));
      shifted_[j][u] = x + shift[u];
    }
    blend(shifted_.get());
    for (int u = 0; u < used; ++u) {
      for (int i = 0; i < outputs_; ++i) difference_[i][u] = blended_[i][u];
      shifted_[j][u] = point[j][u] - shift[u];
    }
    blend(shifted_.get());
    for (int u = 0; u < used; ++u) {
      shifted_[j][u] = point[j][u];
      const V scale = 1 / ((point[j][u] + shift[u]) - (point[j][u] - shift[u]));
      for (int i = 0; i < outputs_; ++i) {
        V& entry = out[(Index{u} * outputs_ + i) * columns + j];
        entry = select(mask_of(lanes, u), (difference_[i][u] - blended_[i][u]) * scale, entry);
      }
    }
  }
}

}  // namespace kermack::KERMACK_ISA
