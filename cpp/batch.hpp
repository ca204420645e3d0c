// NumPy arrays as batches of small items, broadcast against each other as in a generalised ufunc.
// Every shape is checked before the arithmetic starts, so a wrong call raises a ValueError.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>
#include <vector>

#include "matrix.hpp"

namespace py = pybind11;

using Shape = std::vector<Index>;
template <class T> using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Floats = Array<double>;
using Singles = Array<float>;
using Bytes = Array<std::uint8_t>;
using Indices = Array<std::int64_t>;

constexpr Index ANY = -1;
constexpr Index MANY = 500;  // small items; taking the GIL back can cost milliseconds, so fewer keep it

// The last axes of an array make up an item, and must have the lengths `item`. The others are the batch.
struct Items {
    Shape batch, item, offsets;

    Items(const char* name, const py::array& array, const Shape& wanted) {
        Index split = array.ndim() - Index(wanted.size());
        bool fits = split >= 0;
        for (Index axis = split; fits && axis < array.ndim(); ++axis)
            fits = wanted[axis - split] == ANY || wanted[axis - split] == array.shape(axis);
        if (!fits) throw std::invalid_argument(std::string(name) + " has the wrong shape");
        batch.assign(array.shape(), array.shape() + split);
        item.assign(array.shape() + split, array.shape() + array.ndim());
    }
};

template <class T> struct Input : Items {
    const T* data;

    Input(const char* name, const Array<T>& array, const Shape& item) : Items(name, array, item), data(array.data()) {}
    const T* operator[](Index i) const { return data + offsets[i]; }
    template <class Item> const Item& as(Index i) const { return *reinterpret_cast<const Item*>((*this)[i]); }
};

// The data of an array that is one item, and no batch.
template <class Item, class T> const Item* single(const char* name, const Array<T>& array, const Shape& shape) {
    if (!Items(name, array, shape).batch.empty()) throw std::invalid_argument(std::string(name) + " has too many axes");
    return reinterpret_cast<const Item*>(array.data());
}

inline Index product(const Shape& shape) {
    return std::accumulate(shape.begin(), shape.end(), Index(1), std::multiplies());
}

template <class T> struct Output {
    Array<T> array;
    T* data;
    Index stride;

    Output(Shape batch, const Shape& item) : stride(product(item)) {
        batch.insert(batch.end(), item.begin(), item.end());
        array = Array<T>(batch);
        data = array.mutable_data();
    }
    T* operator[](Index i) const { return data + i * stride; }
    template <class Item> Item& as(Index i) const { return *reinterpret_cast<Item*>((*this)[i]); }
};

struct Batch {
    Shape shape;

    Batch(std::initializer_list<Items*> inputs) {
        for (const Items* input : inputs) {
            if (input->batch.size() > shape.size()) shape.insert(shape.begin(), input->batch.size() - shape.size(), 1);
            auto length = shape.end() - input->batch.size();
            for (Index own : input->batch) {
                require(own == 1 || *length == 1 || own == *length, "the batch shapes do not match");
                if (own != 1) *length = own;
                ++length;
            }
        }
        for (Items* input : inputs) find_offsets(*input);
    }

    template <class T = double> Output<T> output(const Shape& item) const { return Output<T>(shape, item); }

    // Calls `body(i)` for each item.
    template <class Body> void each(Body body) const {
        Index count = product(shape);
        std::optional<py::gil_scoped_release> released;
        if (count > MANY) released.emplace();
        for (Index i = 0; i < count; ++i) body(i);
    }

private:
    void find_offsets(Items& input) const {
        input.offsets.assign(product(shape), 0);
        if (input.offsets.empty()) return;
        Index filled = 1, stride = product(input.item);
        for (Index back = 1; back <= Index(shape.size()); ++back) {
            Index length = shape.end()[-back], own = back <= Index(input.batch.size()) ? input.batch.end()[-back] : 1;
            for (Index i = filled; i < filled * length; ++i)
                input.offsets[i] = input.offsets[i - filled] + (own == 1 ? 0 : stride);
            filled *= length;
            stride *= own;
        }
    }
};
