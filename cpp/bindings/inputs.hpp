// Python's floats and arrays as fields over a batch, without copying or broadcasting them.
#pragma once

#include <forward_list>

#include "bindings/kernel.hpp"

namespace kermack::bindings {

using Shape = std::vector<Index>;

inline bool is_aligned(const py::array& array) {
  return reinterpret_cast<std::uintptr_t>(array.data()) % alignof(double) == 0 || !array.size();
}

// Keeps alive what its fields point to.
class Inputs {
 public:
  explicit Inputs(Shape shape) : shape_(std::move(shape)), shared_(shape_.size()) {
    for (const Index length : shape_)
      require(length >= 0 && !__builtin_mul_overflow(size_, length, &size_),
              "the batch shape is not valid");
  }

  Batch batch() const { return {size_, static_cast<int>(shape_.size()), shape_.data()}; }

  // A float, or a float64 array of shape [..., rows] whose leading axes broadcast to the batch.
  Field field(py::handle value) {
    if (PyFloat_Check(value.ptr()))
      return {&numbers_.emplace_front(PyFloat_AS_DOUBLE(value.ptr())), shared_.data(), 1, 0};
    require(py::isinstance<py::array_t<double>>(value),
            "an input must be a float or a float64 array");
    const py::array& array = arrays_.emplace_back(py::reinterpret_borrow<py::array>(value));
    const py::ssize_t last = array.ndim() - 1,
                      missing = static_cast<py::ssize_t>(shape_.size()) - last;
    require(last >= 0 && missing >= 0, "an input has the wrong number of axes");
    require(is_aligned(array), "an input is not aligned");
    Shape& strides = strides_.emplace_front(shared_);
    for (py::ssize_t axis = 0; axis < last; ++axis) {
      require(array.shape(axis) == 1 || array.shape(axis) == shape_[missing + axis],
              "an input does not broadcast to the batch");
      strides[missing + axis] = stride(array, axis);
    }
    return {static_cast<const double*>(array.data()), strides.data(), array.shape(last),
            stride(array, last)};
  }

  List<Field> kernel_inputs(const KernelSpec& kernel, const py::list& values) {
    Index rows = 0;
    fields_.reserve(values.size());
    for (const py::handle value : values) rows += fields_.emplace_back(field(value)).rows;
    require(rows == Index{kernel.states} + 1 + kernel.parameters,
            "the inputs must hold the states, the time and the parameters");
    return {fields_.data(), static_cast<int>(fields_.size())};
  }

  // A new array of shape [*leading, *batch, *trailing].
  template <class T>
  py::array_t<T> output(std::initializer_list<Index> trailing,
                        std::initializer_list<Index> leading = {}) const {
    Shape shape = leading;
    shape.insert(shape.end(), shape_.begin(), shape_.end());
    shape.insert(shape.end(), trailing);
    Index bytes = sizeof(T);
    for (const Index length : shape)
      require(!__builtin_mul_overflow(bytes, std::max<Index>(length, 1), &bytes),
              "the result is too large");
    return py::array_t<T>(std::move(shape));
  }

 private:
  static Index stride(const py::array& array, py::ssize_t axis) {
    if (array.shape(axis) <= 1 || !array.size()) return 0;
    require(array.strides(axis) % Index{sizeof(double)} == 0, "an input is not aligned");
    return array.strides(axis) / Index{sizeof(double)};
  }

  const Shape shape_, shared_;
  Index size_ = 1;
  std::forward_list<double> numbers_;
  std::forward_list<Shape> strides_;
  std::vector<py::array> arrays_;
  std::vector<Field> fields_;
};

}  // namespace kermack::bindings
