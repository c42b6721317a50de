// Storage. A row holds one quantity for all the lanes of a block; each lane is a separate run.
#pragma once

#include "engine.hpp"
#include "host/memory.hpp"
#include "simd/lanes.hpp"

namespace kermack::KERMACK_ISA {

struct Row {
  V vectors[kVectors];

  KERMACK_INLINE V& operator[](int vector) { return vectors[vector]; }
  KERMACK_INLINE V operator[](int vector) const { return vectors[vector]; }
  KERMACK_INLINE double& lane(int index) { return reinterpret_cast<double*>(vectors)[index]; }
  KERMACK_INLINE double lane(int index) const {
    return reinterpret_cast<const double*>(vectors)[index];
  }
};

// One bit for each lane.
using LaneSet = std::uint64_t;

constexpr LaneSet only(int lane) { return LaneSet{1} << lane; }
constexpr LaneSet first_lanes(int count) { return count ? ~LaneSet{0} >> (64 - count) : 0; }
constexpr int vectors_for(int lanes) { return (lanes + kWidth - 1) / kWidth; }
KERMACK_INLINE int lowest(LaneSet lanes) { return __builtin_ctzll(lanes); }
KERMACK_INLINE int highest(LaneSet lanes) { return 63 - __builtin_clzll(lanes); }
KERMACK_INLINE LaneSet lanes_of(Mask mask, int vector) {
  return LaneSet{to_bits(mask)} << vector * kWidth;
}
constexpr bool any_in(LaneSet lanes, int vector) {
  return lanes >> vector * kWidth & first_lanes(kWidth);
}
KERMACK_INLINE Mask mask_of(LaneSet lanes, int vector) {
  return from_bits(static_cast<unsigned>(lanes >> vector * kWidth));
}

template <class Action>
KERMACK_INLINE void for_each_lane(LaneSet lanes, Action action) {
  for (; lanes; lanes &= lanes - 1) action(lowest(lanes));
}

// Owners of this namespace's own, since std:: templates must not be compiled with wide
// instructions (see engine.hpp).
template <class T>
class Buffer {
  static constexpr Index kLine = 64;  // of the cache

 public:
  explicit Buffer(Index size, bool zeroed = true)
      : bytes_(sizeof(T) * size + kLine),
        memory_(take_memory(bytes_)),
        // Aligning by hand is several times faster than the allocator's way.
        data_(reinterpret_cast<T*>((reinterpret_cast<std::uintptr_t>(memory_) | (kLine - 1)) + 1)) {
    if (zeroed) __builtin_memset(data_, 0, sizeof(T) * size);
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { give_back_memory(memory_, bytes_); }
  T* get() const { return data_; }
  T& operator[](Index index) const { return data_[index]; }

 private:
  const std::size_t bytes_;
  void* const memory_;
  T* const data_;
};

template <class T>
class Owned {
 public:
  explicit Owned(T* object = nullptr) : object_(object) {}
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { delete object_; }
  void reset(T* object) {
    delete object_;
    object_ = object;
  }
  explicit operator bool() const { return object_ != nullptr; }
  T* get() const { return object_; }
  T* operator->() const { return object_; }
  T& operator*() const { return *object_; }

 private:
  T* object_;
};

}  // namespace kermack::KERMACK_ISA
