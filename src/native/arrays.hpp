// NumPy arrays in and out of the bindings.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstdint>
#include <initializer_list>
#include <span>
#include <utility>
#include <vector>

namespace failfast {

namespace nb = nanobind;

template <typename T, std::size_t Dimensions = 1>
using InArray = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

template <typename T>
using OutArray = nb::ndarray<nb::numpy, T>;

template <typename Array>
auto view(const Array& array) {
    return std::span(array.data(), array.size());
}

// Hands a vector's memory to NumPy without copying it.
template <typename T>
OutArray<T> to_numpy(std::vector<T>&& values, std::initializer_list<std::size_t> shape) {
    auto* owned = new std::vector<T>(std::move(values));
    nb::capsule owner(owned, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    return OutArray<T>(owned->data(), shape, owner);
}

template <typename T>
OutArray<T> to_numpy(std::vector<T>&& values) {
    const std::size_t size = values.size();
    return to_numpy(std::move(values), {size});
}

}  // namespace failfast
