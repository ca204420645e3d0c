// Small matrices of a fixed size, laid out as NumPy's are.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernel/call.hpp"

constexpr double PI = 3.14159265358979323846;

inline double squared(double value) { return value * value; }

// Into [-pi, pi).
inline double wrap(double angle) { return angle - 2 * PI * std::floor((angle + PI) / (2 * PI)); }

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
    Matrix operator-(Matrix other) const {
        for (int i = 0; i < R * C; ++i) other[i] = cells[i] - other[i];
        return other;
    }
    Matrix operator*(double factor) const {
        Matrix result;
        for (int i = 0; i < R * C; ++i) result[i] = cells[i] * factor;
        return result;
    }
    template <int K> Matrix<R, K> operator*(const Matrix<C, K>& other) const {
        Matrix<R, K> result;
        for (int row = 0; row < R; ++row) {
            double sums[K] = {};
            for (int i = 0; i < C; ++i)
                for (int column = 0; column < K; ++column) sums[column] += (*this)(row, i) * other(i, column);
            std::copy(sums, sums + K, &result(row, 0));
        }
        return result;
    }
    Matrix<C, R> transposed() const {
        Matrix<C, R> result;
        for (int row = 0; row < R; ++row)
            for (int column = 0; column < C; ++column) result(column, row) = (*this)(row, column);
        return result;
    }
    // The H by W block that begins at (top, left).
    template <int H, int W = 1> Matrix<H, W> part(int top, int left = 0) const {
        Matrix<H, W> result;
        for (int row = 0; row < H; ++row)
            for (int column = 0; column < W; ++column) result(row, column) = (*this)(top + row, left + column);
        return result;
    }
    template <int H, int W> void set(int top, int left, const Matrix<H, W>& block) {
        for (int row = 0; row < H; ++row)
            for (int column = 0; column < W; ++column) (*this)(top + row, left + column) = block(row, column);
    }
    template <int H, int W> void add(int top, int left, const Matrix<H, W>& block) {
        set(top, left, part<H, W>(top, left) + block);
    }
};
template <int N> using Vector = Matrix<N, 1>;
template <int N> using Square = Matrix<N, N>;

template <int N> double dot(const Vector<N>& first, const Vector<N>& second) {
    return (first.transposed() * second)[0];
}
template <int N> double length(const Vector<N>& vector) { return std::sqrt(dot(vector, vector)); }
template <int N> Square<N> outer(const Vector<N>& vector) { return vector * vector.transposed(); }
template <int N> Square<N> symmetric(const Square<N>& matrix) { return (matrix + matrix.transposed()) * 0.5; }

template <int N> Square<N> diagonal(const Vector<N>& values) {
    Square<N> result{};
    for (int i = 0; i < N; ++i) result(i, i) = values[i];
    return result;
}

template <int N> Square<N> identity() {
    Square<N> result{};
    for (int i = 0; i < N; ++i) result(i, i) = 1;
    return result;
}

inline Square<2> rotation(double angle) {
    return {std::cos(angle), -std::sin(angle), std::sin(angle), std::cos(angle)};
}

// The covariance of `map` times a quantity that has this `covariance`.
template <int M, int N> Square<M> mapped(const Matrix<M, N>& map, const Square<N>& covariance) {
    return map * covariance * map.transposed();
}

// The inverse of a covariance, which needs no pivoting.
template <int N> struct Precision {
    Square<N> matrix;
    double determinant = 1;  // the covariance's

    explicit Precision(const Square<N>& covariance) : matrix(covariance) {
        for (int k = 0; k < N; ++k) {
            double pivot = matrix(k, k), scale = 1 / pivot;
            require(std::isfinite(scale * pivot), "the innovation covariance is singular, or holds NaN");
            determinant *= pivot;
            matrix(k, k) = 1;
            for (int column = 0; column < N; ++column) matrix(k, column) *= scale;
            for (int row = 0; row < N; ++row) {
                if (row == k) continue;
                double factor = matrix(row, k);
                matrix(row, k) = 0;
                for (int column = 0; column < N; ++column) matrix(row, column) -= factor * matrix(k, column);
            }
        }
    }
    // The squared Mahalanobis distance.
    double square(const Vector<N>& miss) const { return std::max(dot(miss, matrix * miss), 0.0); }
    // The log of the product of the deviations along the principal axes.
    double log_volume() const { return std::log(std::abs(determinant)) / 2; }
    // Student's log density but for a constant, with `tails` degrees of freedom.
    double log_likelihood(const Vector<N>& miss, double tails) const {
        return -(tails + N) / 2 * std::log1p(square(miss) / tails) - log_volume();
    }
};

template <int N> struct Gaussian {
    Vector<N> mean;
    Square<N> covariance;
};

// The moments of a mixture, with `weights` that sum to 1.
template <int N>
Gaussian<N> merged(const Vector<N>* means, const Square<N>* covariances, const double* weights, Index count) {
    Gaussian<N> all{};
    for (Index i = 0; i < count; ++i) all.mean += means[i] * weights[i];
    for (Index i = 0; i < count; ++i) {
        Vector<N> offset = means[i] - all.mean;
        for (int row = 0; row < N; ++row)
            for (int column = 0; column < N; ++column)
                all.covariance(row, column) +=
                    weights[i] * (covariances[i](row, column) + offset[row] * offset[column]);
    }
    return all;
}
