// How a followed point of each hypothesis should have moved in the image, and the update by how it did.
#pragma once

#include "tracking/box_sensor.hpp"

namespace passage {

constexpr double TAILS = 4;    // degrees of freedom
constexpr double DOUBT = 4;    // on a measurer's variances, which know only the image's noise
constexpr double INSET = 0.7;  // of the way from the centre to the footprint's rim; windows lie deeper than bumpers
constexpr double SURFACE_ERROR = 2,
                 SURFACE_SHARE = 0.04;  // m, and of the range: how deep in the object the features lie
// Of (column, row) in box widths and of the log scale, by radian that the object has turned in our sight.
constexpr Vector<3> ASPECT_ERROR{0.4, 0.2, 2.5};
constexpr Vector<3> LEAST_ERROR{1.5, 1.5, 0.0005};  // px, px and log scale

// For the tracks in `rows`, with `count` hypotheses each, whose boxes' middles lay along `rays`. The `moves` are
// (ray, log scale), their `spreads` in pixels, and `crosses` their covariances with the later states.
inline void expect_moves(In<Viewpoint> earlier_view, In<Viewpoint> later_view, double nod, Index count, In<Index> rows,
                         In<Vector<2>> rays, In<Box> boxes, In<State> earlier_means, In<Covariance> earlier_covariances,
                         In<Covariance> transitions, In<State> means, In<Covariance> covariances, Out<Vector<3>> moves,
                         Out<Square<3>> spreads, Out<Matrix<STATES, 3>> crosses) {
    const Viewpoint &earlier = earlier_view[0], &later = later_view[0];
    const double focal_x = later.lens.focal[0], focal_y = later.lens.focal[1];
    for (Index out = 0; out < moves.size(); ++out) {
        Index box = out / count, i = rows[box] * count + out % count;
        const State &before = earlier_means[i], &after = means[i];
        Vector<3> direction = earlier.axes * Vector<3>{rays[box][0], rays[box][1], 1};
        double flat = length(direction.part<2>(0)) + 1e-6;

        // The point that is followed is where the middle's ray enters the footprint.
        Vector<2> sight = before.part<2>(POSITION) - earlier.position,
                  later_sight = after.part<2>(POSITION) - later.position;
        double distance = length(sight) + 1e-6, aspect = before[YAW] - std::atan2(sight[1], sight[0]);
        auto half = [&](int side) { return std::exp(std::min(before[SIZE + side], 4.0)) / 2; };
        double inset =
            std::min(half(0) / (std::abs(std::cos(aspect)) + 1e-6), half(1) / (std::abs(std::sin(aspect)) + 1e-6));
        double depth = std::max(distance - INSET * inset, 0.5) / flat;
        Vector<3> point = direction * depth;
        point.add(0, 0, later_sight - sight);
        point = later.axes.transposed() * point;
        double ahead = std::max(point[2], NEAREST_CORNER);
        auto ray = [&](int axis) { return std::clamp(point[axis] / ahead, -WIDEST_RAY, WIDEST_RAY); };
        moves[out] = {ray(0), ray(1), std::log(depth / ahead)};

        Square<3> by_point{focal_x, 0, -ray(0) * focal_x, 0, focal_y, -ray(1) * focal_y, 0, 0, -1};
        by_point = by_point * later.axes.transposed() * (1 / ahead);
        Vector<3> by_distance = by_point * direction * (1 / flat) + Vector<3>{0, 0, 1 / (depth * flat)};
        Matrix<3, 2> by_after = by_point.part<3, 2>(0),
                     by_before = by_distance * sight.transposed() * (1 / distance) - by_after;

        // The covariance of the later state with the move, and of the move itself.
        Matrix<STATES, 2> linked = transitions[i] * earlier_covariances[i].part<STATES, 2>(0, POSITION);
        crosses[out] =
            covariances[i].part<STATES, 2>(0, POSITION) * by_after.transposed() + linked * by_before.transposed();
        Matrix<3, 2> with_before =
            by_after * linked.part<2, 2>(POSITION) + by_before * earlier_covariances[i].part<2, 2>(POSITION, POSITION);
        spreads[out] = symmetric(by_after * crosses[out].part<2, 3>(POSITION) + by_before * with_before.transposed());
        double turned = wrap(std::atan2(later_sight[1], later_sight[0]) - after[YAW] + aspect);
        for (int axis = 0; axis < 3; ++axis)
            spreads[out](axis, axis) +=
                squared(turned * ASPECT_ERROR[axis] * (axis < 2 ? width(boxes[box]) : 1)) + squared(LEAST_ERROR[axis]);
        spreads[out](1, 1) += squared(nod * focal_y);
        spreads[out] += outer(by_distance * (SURFACE_ERROR + SURFACE_SHARE * distance));
    }
}
KERNEL(expect_moves)

// Updates the tracks at the `chosen` places of `rows` by what was `found`. `share` is how far that is separate
// evidence.
inline void correct_by_moves(double share, Index count, In<Index> rows, In<Index> chosen, In<Vector<3>> found,
                             In<Square<3>> noises, In<Vector<3>> moves, In<Square<3>> spreads,
                             In<Matrix<STATES, 3>> crosses, Out<State> means, Out<Covariance> covariances,
                             Out<double> weights) {
    std::vector<double> fits(count);
    for (Index i = 0; i < chosen.size(); ++i) {
        for (Index own = 0; own < count; ++own) {
            Index move = chosen[i] * count + own, at = rows[chosen[i]] * count + own;
            Vector<3> miss = found[i] - moves[move];
            Precision<3> precision(spreads[move] + noises[i] * DOUBT);
            // A move that is far off is more likely the measurer's slip than the object's.
            Matrix<STATES, 3> gain =
                crosses[move] * precision.matrix * std::min((TAILS + 3) / (TAILS + precision.square(miss)), 1.0);
            means[at] += gain * miss;
            covariances[at] = symmetric(covariances[at] - gain * crosses[move].transposed());
            if (own % MODES == STANDING) hold_still(means[at], covariances[at]);
            fits[own] = precision.log_likelihood(miss, TAILS) * share;
        }
        reweigh(weights.block(rows[chosen[i]], count), fits.data(), count);
    }
}
KERNEL(correct_by_moves)

}  // namespace passage
