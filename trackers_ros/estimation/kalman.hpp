// The Kalman filter's steps, where kalman.py's are too slow.
#pragma once

#include "kernel/matrix.hpp"

// result = transition * matrix', for square matrices of any size. Transitions are mostly zeros, which are skipped.
inline void times_transposed(const double* transition, const double* matrix, double* result, Index size) {
    std::fill(result, result + size * size, 0);
    for (Index row = 0; row < size; ++row)
        for (Index i = 0; i < size; ++i)
            if (double factor = transition[row * size + i])
                for (Index column = 0; column < size; ++column)
                    result[row * size + column] += factor * matrix[column * size + i];
}

// next = F P F' + Q. `scratch` is as large as they are.
inline void carry_covariance(const double* transition, const double* covariance, const double* noise, double* next,
                             double* scratch, Index size) {
    times_transposed(transition, covariance, scratch, size);
    times_transposed(transition, scratch, next, size);
    for (Index row = 0; row < size; ++row)
        for (Index column = 0; column <= row; ++column)
            next[column * size + row] = next[row * size + column] += noise[row * size + column];
}

// One step of a batch. F and Q are block diagonal: the motion's `split` states, with blocks for each estimate or
// one for all, and then the extra states'.
inline void propagate(Index size, Index split, In<double> covariances, In<double> moves, In<double> noises,
                      In<double> extra_move, In<double> extra_noise, Out<double> next, Out<double> transitions) {
    Index cells = size * size, rest = size - split;
    std::vector<double> transition(cells), noise(cells), scratch(cells);
    auto place = [&](std::vector<double>& whole, const double* block, Index first, Index count) {
        for (Index row = 0; row < count; ++row)
            std::copy_n(block + row * count, count, &whole[(first + row) * size + first]);
    };
    place(transition, extra_move.block(0, rest * rest), split, rest);
    place(noise, extra_noise.block(0, rest * rest), split, rest);
    for (Index i = 0; i < covariances.size() / cells; ++i) {
        if (i == 0 || moves.size() > split * split) {
            place(transition, moves.block(i, split * split), 0, split);
            place(noise, noises.block(i, split * split), 0, split);
        }
        carry_covariance(transition.data(), covariances.block(i, cells), noise.data(), next.block(i, cells),
                         scratch.data(), size);
        std::copy(transition.begin(), transition.end(), transitions.block(i, cells));
    }
}
KERNEL(propagate)

// A linear sensor of M quantities, facing one estimate of N states.
template <int M, int N> struct Update {
    const Matrix<M, N>& matrix;
    const Square<M>& noise;
    Matrix<M, N> cross;
    Precision<M> precision;  // of the innovation

    Update(const Square<N>& covariance, const Matrix<M, N>& matrix, const Square<M>& noise)
        : matrix(matrix),
          noise(noise),
          cross(matrix * covariance),
          precision(symmetric(cross * matrix.transposed() + noise)) {}

    Vector<N> change(const Vector<M>& innovation) const { return cross.transposed() * (precision.matrix * innovation); }

    // Joseph's form (I - K H) P (I - K H)' + K R K', multiplied out so that no product is of two large matrices.
    Square<N> corrected(const Square<N>& covariance) const {
        Matrix<M, N> gain = precision.matrix * cross;  // K'
        Square<N> kept = covariance - cross.transposed() * gain;
        return symmetric(kept + gain.transposed() * (noise * gain - matrix * kept));
    }
};
