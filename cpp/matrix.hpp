// Small row-major matrices: of a fixed size as values, and of any size behind pointers.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <stdexcept>
#include <utility>

using Index = std::ptrdiff_t;

inline void require(bool holds, const char* otherwise) {
    if (!holds) throw std::invalid_argument(otherwise);
}

inline double squared(double value) { return value * value; }

// result += factor * left * right, for shapes (rows, inner) and (inner, columns). Transition and measurement matrices
// are mostly zeros, which are skipped. WIDTH is `columns`, so that the sums stay in registers, or 0 for any.
template <int WIDTH>
void multiply_add(double* result, double factor, const double* left, const double* right, Index rows, Index inner,
                  Index columns) {
    if constexpr (WIDTH) columns = WIDTH;
    for (Index row = 0; row < rows; ++row, result += columns) {
        double registers[WIDTH + 1] = {}, *sums = WIDTH ? registers : result;
        for (Index i = 0; i < inner; ++i)
            if (double weight = factor * left[row * inner + i])
                for (Index column = 0; column < columns; ++column) sums[column] += weight * right[i * columns + column];
        for (Index column = 0; column < WIDTH; ++column) result[column] += registers[column];
    }
}

template <int... WIDTHS> constexpr auto multipliers(std::integer_sequence<int, WIDTHS...>) {
    return std::array{multiply_add<WIDTHS>...};
}

inline void add_product(double* result, double factor, const double* left, const double* right, Index rows, Index inner,
                        Index columns) {
    static constexpr auto BY_WIDTH = multipliers(std::make_integer_sequence<int, 16>());
    BY_WIDTH[columns < Index(BY_WIDTH.size()) ? columns : 0](result, factor, left, right, rows, inner, columns);
}

inline void multiply(double* result, const double* left, const double* right, Index rows, Index inner, Index columns) {
    std::fill_n(result, rows * columns, 0);
    add_product(result, 1, left, right, rows, inner, columns);
}

inline void transpose(double* result, const double* matrix, Index rows, Index columns) {
    for (Index row = 0; row < rows; ++row)
        for (Index column = 0; column < columns; ++column) result[column * rows + row] = matrix[row * columns + column];
}

inline void symmetrise(double* matrix, Index size) {
    for (Index row = 0; row < size; ++row)
        for (Index column = 0; column < row; ++column)
            matrix[row * size + column] = matrix[column * size + row] =
                (matrix[row * size + column] + matrix[column * size + row]) / 2;
}

// Inverts a covariance in place, which needs no pivoting, and gives the log of its determinant.
inline double invert(double* matrix, Index size) {
    double log_determinant = 0;
    for (Index k = 0; k < size; ++k) {
        double *pivots = matrix + k * size, pivot = std::exchange(pivots[k], 1);
        require(pivot > 0 && std::isfinite(pivot + 1 / pivot), "the innovation covariance is indefinite or singular");
        log_determinant += std::log(pivot);
        for (Index column = 0; column < size; ++column) pivots[column] *= 1 / pivot;
        for (double* row = matrix; row < matrix + size * size; row += size) {
            if (row == pivots) continue;
            double factor = std::exchange(row[k], 0);
            for (Index column = 0; column < size; ++column) row[column] -= factor * pivots[column];
        }
    }
    return log_determinant;
}

template <int R, int C> struct Matrix {
    double cells[R * C];

    double& operator()(int row, int column) { return cells[row * C + column]; }
    double operator()(int row, int column) const { return cells[row * C + column]; }
    double& operator[](int index) { return cells[index]; }
    double operator[](int index) const { return cells[index]; }

    Matrix& operator+=(const Matrix& other) {
        for (int i = 0; i < R * C; ++i) cells[i] += other[i];
        return *this;
    }
    Matrix operator+(Matrix other) const { return other += *this; }
    Matrix operator-(const Matrix& other) const { return other * -1 + *this; }
    Matrix operator*(double factor) const {
        Matrix result;
        for (int i = 0; i < R * C; ++i) result[i] = cells[i] * factor;
        return result;
    }
    template <int K> Matrix<R, K> operator*(const Matrix<C, K>& other) const {
        Matrix<R, K> result{};
        for (int row = 0; row < R; ++row)
            for (int i = 0; i < C; ++i)
                for (int column = 0; column < K; ++column) result(row, column) += (*this)(row, i) * other(i, column);
        return result;
    }
    Matrix<C, R> transposed() const {
        Matrix<C, R> result;
        transpose(result.cells, cells, R, C);
        return result;
    }
    // The H by W block that begins at (top, left).
    template <int H, int W = 1> Matrix<H, W> part(int top, int left = 0) const {
        return Matrix<H, W>::read(cells + top * C + left, C);
    }
    template <int H, int W> void set(int top, int left, const Matrix<H, W>& block) {
        for (int row = 0; row < H; ++row) std::copy_n(block.cells + row * W, W, &(*this)(top + row, left));
    }
    template <int H, int W> void add(int top, int left, const Matrix<H, W>& block) {
        set(top, left, part<H, W>(top, left) + block);
    }
    // The top left corner of a matrix that has so many `columns`.
    static Matrix read(const double* first, Index columns) {
        Matrix result;
        for (int row = 0; row < R; ++row) std::copy_n(first + row * columns, C, &result(row, 0));
        return result;
    }
};
template <int N> using Vector = Matrix<N, 1>;
template <int N> using Square = Matrix<N, N>;

template <int N> double dot(const Vector<N>& a, const Vector<N>& b) { return (a.transposed() * b)[0]; }
template <int N> double length(const Vector<N>& vector) { return std::sqrt(dot(vector, vector)); }
template <int N> Square<N> outer(const Vector<N>& vector) { return vector * vector.transposed(); }

template <int N> Square<N> identity() {
    Square<N> result{};
    for (int i = 0; i < N; ++i) result(i, i) = 1;
    return result;
}

// The covariance of `map` times a quantity that has this `covariance`.
template <int M, int N> Square<M> mapped(const Matrix<M, N>& map, const Square<N>& covariance) {
    return map * covariance * map.transposed();
}
