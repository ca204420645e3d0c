// Turns Python's arguments into a C++ function's: numbers, and arrays as `Rows`.
// Types and indices are checked, so a wrong call raises a ValueError and touches no other memory.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

using Index = std::int64_t;

// Py_buffer, whose layout is part of Python's stable interface.
struct Buffer {
    void *data, *owner;
    std::ptrdiff_t bytes, item_size;
    int read_only, dimensions;
    char* format;
    void *shape, *strides, *offsets, *internal;
};

inline struct Python {
    void* (*item)(void*, std::ptrdiff_t);
    double (*number)(void*);
    void* (*from_number)(double);
    int (*borrow)(void*, Buffer*, int);
    void (*release)(Buffer*);
    int (*contiguous)(Buffer*, char);
    int (*copy)(void*, Buffer*, std::ptrdiff_t, char);
    void* (*bytes)(const void*, std::ptrdiff_t);
    void* (*failed)();
    void (*raise)(void*, const char*);
} python;
inline void* value_error;

inline void require(bool holds, const char* otherwise) {
    if (!holds) throw std::invalid_argument(otherwise);
}

// How NumPy names what a row is made of.
template <class Row> constexpr const char* formats = "d";
template <> inline constexpr const char* formats<float> = "f";
template <> inline constexpr const char* formats<Index> = sizeof(long) == sizeof(Index) ? "l" : "q";
template <> inline constexpr const char* formats<bool> = "?";
template <> inline constexpr const char* formats<std::uint8_t> = "B";
template <class Row, std::size_t N> constexpr const char* formats<std::array<Row, N>> = formats<Row>;

// An array as a flat list of rows, whatever its leading axes. Only const rows may be strided.
template <class Row> class Rows {
    struct Loan : Buffer {
        ~Loan() {
            if (owner) python.release(this);
        }
    };
    using Plain = std::remove_const_t<Row>;
    std::unique_ptr<Loan> loan = std::make_unique<Loan>();
    std::vector<char> gathered;
    Row* rows;
    Index count;

public:
    explicit Rows(void* array) {
        constexpr int strided = 0x1c, writable = 0x3d;
        require(!python.borrow(array, loan.get(), std::is_const_v<Row> ? strided : writable), "");
        const char* format = loan->format[0] == 'q' ? formats<Index> : loan->format;
        require(!std::strcmp(format, formats<Plain>), "an array for the kernel has the wrong type");
        require(loan->bytes % sizeof(Row) == 0, "an array for the kernel has the wrong shape");
        rows = static_cast<Row*>(loan->data);
        count = loan->bytes / sizeof(Row);
        if (count && !python.contiguous(loan.get(), 'C')) {
            gathered.resize(loan->bytes);
            require(!python.copy(gathered.data(), loan.get(), loan->bytes, 'C'), "");
            rows = reinterpret_cast<Row*>(gathered.data());
        }
    }
    Index size() const { return count; }
    Row& operator[](Index row) const { return *block(row, 1); }
    // The `index`th run of `length` rows.
    Row* block(Index index, Index length) const {
        require(index >= 0 && (index + 1) * length <= count, "an array for the kernel is too short");
        return rows + index * length;
    }
};
template <class Row> using In = const Rows<const Row>&;
template <class Row> using Out = const Rows<Row>&;

template <class Argument> Argument converted(void* object) {
    require(object, "");
    if constexpr (std::is_arithmetic_v<Argument>) {
        double number = python.number(object);
        require(!python.failed(), "");
        return static_cast<Argument>(number);
    } else {
        return Argument(object);
    }
}

// A function may return a number, which Python gets as a float, or a vector, which it gets as bytes.
template <class Result, class... Arguments> void* call(Result (*function)(Arguments...), void* given) {
    try {
        Index next = 0;
        std::tuple<std::decay_t<Arguments>...> arguments{
            converted<std::decay_t<Arguments>>(python.item(given, next++))...};
        if constexpr (std::is_void_v<Result>) {
            std::apply(function, arguments);
            return python.bytes("", 0);
        } else if constexpr (std::is_arithmetic_v<Result>) {
            return python.from_number(std::apply(function, arguments));
        } else {
            Result result = std::apply(function, arguments);
            return python.bytes(result.data(), result.size() * sizeof(result[0]));
        }
    } catch (const std::exception& error) {
        if (!python.failed()) python.raise(value_error, error.what());
        return nullptr;
    }
}

#define EXPORTED extern "C" __attribute__((visibility("default")))
#define KERNEL(name) \
    EXPORTED void* trackers_##name(void* arguments) { return call(name, arguments); }

EXPORTED void trackers_connect(const Python* functions, void* error) { python = *functions, value_error = error; }
