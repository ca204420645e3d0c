// The road seen from above, and the step's length to a fraction of a cell. Lengths are in camera heights.
#pragma once

#include "geometry/lens.hpp"

namespace road {

// Where a `homography` takes each cell (row, column, 1) of a grid that is `width` wide. What is behind us lands far
// outside.
inline void map_cells(In<Square<3>> homography, In<Lens> lenses, double scale, Index width, Out<float> across,
                      Out<float> down) {
    const Lens lens = lenses[0];
    for (Index row = 0; row < across.size() / width; ++row) {
        Vector<3> first = homography[0] * Vector<3>{double(row), 0, 1}, step = homography[0].part<3>(0, 1);
        float *xs = across.block(row, width), *ys = down.block(row, width);
        for (int column = 0; column < width; ++column) {
            Vector<3> point = first + step * column;
            Vector<2> pixel = lens.pixel(point.part<2>(0) * (1 / std::max(point[2], 1e-3))) * (1 / scale);
            xs[column] = std::clamp(pixel[0], -1e4, 1e4), ys[column] = std::clamp(pixel[1], -1e4, 1e4);
        }
    }
}
KERNEL(map_cells)

// The shift, within `reach` cells, of each tile of the `patch` along the `strip`, and its weight in 1/cells².
inline void shift_tiles(Index width, Index high, Index wide, Index reach, In<float> strip, In<float> patch,
                        Out<double> shifts, Out<double> weights) {
    std::vector<double> scores(2 * reach + 1);
    std::vector<float> sums(wide);
    for (Index tile = 0, columns = width / wide; tile < shifts.size(); ++tile) {
        Index top = tile / columns * high, left = tile % columns * wide;
        auto mean_product = [&](In<float> first, Index first_top, In<float> second, Index second_top) {
            std::fill(sums.begin(), sums.end(), 0);
            for (Index row = 0; row < high; ++row) {
                const float *a = first.block(first_top + row, width) + left,
                            *b = second.block(second_top + row, width) + left;
                for (Index column = 0; column < wide; ++column) sums[column] += a[column] * b[column];
            }
            return std::accumulate(sums.begin(), sums.end(), 0.0) / (high * wide);
        };
        double own = mean_product(patch, top, patch, top);
        for (Index at = top; at <= top + 2 * reach; ++at)
            scores[at - top] =
                mean_product(strip, at, patch, top) / std::sqrt(mean_product(strip, at, strip, at) * own + 1e-6);
        auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
        double below = best[-1], above = best[1], curvature = std::max(2 * *best - below - above, 1e-6);
        bool sound = *best > 0.3 && *best >= std::max(below, above);
        weights[tile] = sound * 40 * std::min(own / 0.3, 1.0) * curvature / std::max(1 - *best, 0.1);
        shifts[tile] = best - scores.begin() - reach + std::clamp((above - below) / (2 * curvature), -1.0, 1.0);
    }
}
KERNEL(shift_tiles)

// The robust least squares of `lengths` = `design` * `solution`, which is improved in place, under a prior about zero.
inline void fit_plane(In<Vector<3>> design, In<double> lengths, In<double> precisions, In<Vector<3>> prior_precision,
                      Out<Vector<3>> solution, Out<Square<3>> covariance) {
    for (double scale : {4, 2, 2}) {
        Square<3> information = diagonal(prior_precision[0]);
        Vector<3> pull{};
        for (Index i = 0; i < lengths.size(); ++i) {
            double weight =
                precisions[i] / (1 + squared((lengths[i] - dot(design[i], solution[0])) / scale) * precisions[i]);
            information += outer(design[i]) * weight;
            pull += design[i] * (weight * lengths[i]);
        }
        covariance[0] = Precision<3>(information).matrix;
        solution[0] = covariance[0] * pull;
    }
}
KERNEL(fit_plane)

}  // namespace road
