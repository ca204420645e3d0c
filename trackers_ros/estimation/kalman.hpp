// The Kalman filter's steps, where kalman.py's are too slow.
#pragma once

#include "kernel/matrix.hpp"

// next = F P F' + Q, for a symmetric P. `scratch` is as large as they are. `FIXED`, if not 0, is the size, so that the
// compiler can unroll the loops.
template <int FIXED>
void carry_covariance(const double* transition, const double* covariance, const double* noise, double* next,
                      double* scratch, Index given_size = FIXED) {
    const Index size = FIXED ? FIXED : given_size;
    // Transitions are mostly zeros, which are skipped.
    auto carry = [&](const double* __restrict matrix, double* __restrict result) {
        std::fill_n(result, size * size, 0);
        for (Index row = 0; row < size; ++row)
            for (Index i = 0; i < size; ++i)
                if (double factor = transition[row * size + i])
                    for (Index column = 0; column < size; ++column)
                        result[row * size + column] += factor * matrix[i * size + column];
    };
    carry(covariance, next);
    for (Index row = 0; row < size; ++row)
        for (Index column = 0; column < size; ++column) scratch[column * size + row] = next[row * size + column];
    carry(scratch, next);
    for (Index row = 0; row < size; ++row)
        for (Index column = 0; column <= row; ++column)
            next[column * size + row] = next[row * size + column] += noise[row * size + column];
}

// One step of a batch. F and Q are block diagonal: the motion's `split` states, with blocks for each estimate or
// one for all, and then the extra states'. `moved` are the motion's next means. `transitions`, unless empty, gets each
// F.
inline void propagate(Index size, Index split, In<Index> angles, In<double> means, In<double> covariances,
                      In<double> moved, In<double> moves, In<double> noises, In<double> extra_move,
                      In<double> extra_noise, Out<double> next_means, Out<double> next, Out<double> transitions) {
    Index cells = size * size, rest = size - split;
    std::vector<double> transition(cells), noise(cells), scratch(cells);
    auto place = [&](std::vector<double>& whole, const double* block, Index first, Index count) {
        for (Index row = 0; row < count; ++row)
            std::copy_n(block + row * count, count, &whole[(first + row) * size + first]);
    };
    place(transition, extra_move.block(0, rest * rest), split, rest);
    place(noise, extra_noise.block(0, rest * rest), split, rest);
    auto carry = size == 10 ? carry_covariance<10> : carry_covariance<0>;  // the tracker's have ten states
    for (Index i = 0; i < covariances.size() / cells; ++i) {
        if (i == 0 || moves.size() > split * split) {
            place(transition, moves.block(i, split * split), 0, split);
            place(noise, noises.block(i, split * split), 0, split);
        }
        double* mean = next_means.block(i, size);
        std::copy_n(moved.block(i, split), split, mean);
        for (Index row = split; row < size; ++row)
            mean[row] = std::inner_product(&transition[row * size + split], transition.data() + (row + 1) * size,
                                           means.block(i, size) + split, 0.0);
        for (Index at = 0; at < angles.size(); ++at)
            next_means[i * size + angles[at]] = wrap(next_means[i * size + angles[at]]);
        carry(transition.data(), covariances.block(i, cells), noise.data(), next.block(i, cells), scratch.data(), size);
        if (transitions.size()) std::copy(transition.begin(), transition.end(), transitions.block(i, cells));
    }
}
KERNEL(propagate)

// A linear sensor of M quantities, facing one estimate of N states.
template <int M, int N> struct Update {
    Matrix<M, N> cross;
    Precision<M> precision;  // of the innovation

    Update(const Square<N>& covariance, const Matrix<M, N>& matrix, const Square<M>& noise)
        : cross(matrix * covariance), precision(symmetric(cross * matrix.transposed() + noise)) {}

    Vector<N> change(const Vector<M>& innovation) const { return cross.transposed() * (precision.matrix * innovation); }

    Square<N> corrected(const Square<N>& covariance) const {
        Square<N> result = covariance - cross.transposed() * (precision.matrix * cross);
        for (int row = 0; row < N; ++row)
            for (int column = 0; column < row; ++column) result(column, row) = result(row, column);
        return result;
    }
};
