// Reading members' inputs from broadcast arrays.
#pragma once

#include "simd/rows.hpp"

namespace kermack::KERMACK_ISA {

inline const double* locate(const Field& field, const Batch& batch, Index member) {
  const double* data = field.data;
  for (int axis = batch.axes - 1; axis > 0; --axis) {
    data += member % batch.shape[axis] * field.strides[axis];
    member /= batch.shape[axis];
  }
  return batch.axes ? data + member * field.strides[0] : data;
}

// Fills the first lanes of consecutive rows from the fields' rows.
inline void load(List<Field> fields, const Batch& batch, Range members, Row* rows) {
  const int count = static_cast<int>(members.end - members.begin);
  const Index line = batch.axes ? batch.shape[batch.axes - 1] : 1;
  for (int f = 0; f < fields.count; rows += fields.items[f++].rows) {
    const Field& field = fields.items[f];
    bool shared = true;
    for (int axis = 0; axis < batch.axes; ++axis) shared &= field.strides[axis] == 0;
    if (shared) {
      for (Index row = 0; row < field.rows; ++row) {
        const V value = broadcast(field.data[row * field.row_stride]);
        for (int u = 0; u < vectors_for(count); ++u) rows[row][u] = value;
      }
      continue;
    }
    // Members lie evenly spaced until the last axis wraps round.
    const Index stride = field.strides[batch.axes - 1];
    for (int first = 0, last = 0; first < count; first = last) {
      const Index left = line - (members.begin + first) % line;
      last = left < count - first ? first + static_cast<int>(left) : count;
      const double* data = locate(field, batch, members.begin + first);
      for (Index row = 0; row < field.rows; ++row) {
        for (int lane = first; lane < last; ++lane) {
          rows[row].lane(lane) = data[row * field.row_stride + (lane - first) * stride];
        }
      }
    }
  }
}

}  // namespace kermack::KERMACK_ISA
