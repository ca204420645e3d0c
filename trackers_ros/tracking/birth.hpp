// The update by Gauss-Newton steps, for a prior too wide to be linearised once.
#pragma once

#include "estimation/kalman.hpp"
#include "tracking/box_sensor.hpp"

// Where the fit starts: between the range from the foot and the range from the usual height.
inline void place_roughly(const Viewpoint& view, const Box& edges, const Edges& cut, State& mean,
                          Covariance& covariance) {
    constexpr double NEAREST = 0.3, FARTHEST = 400;  // m
    auto ray = [&](int edge) { return view.axes * Vector<3>{(edges[LEFT] + edges[RIGHT]) / 2, edges[edge], 1}; };
    auto slope = [&](int edge) { return ray(edge)[2] / length(ray(edge).part<2>(0)); };
    double dip = std::max(-slope(BOTTOM), 1e-3), span = std::max(slope(TOP) - slope(BOTTOM), 1e-3);
    double by_foot = squared(dip) / covariance(RISE, RISE), by_height = !cut[TOP] / covariance(SIZE + 2, SIZE + 2);
    double near = std::exp((by_foot * std::log(view.height / dip) + by_height * (mean[SIZE + 2] - std::log(span))) /
                           (by_foot + by_height));
    double inset = (std::exp(mean[SIZE]) + std::exp(mean[SIZE + 1])) / 4;
    double distance = std::clamp(near * (cut[BOTTOM] ? 0.8 : 1) + inset, NEAREST, FARTHEST);
    Vector<2> bearing = ray(BOTTOM).part<2>(0);
    mean.set(POSITION, 0, view.position + bearing * (distance / length(bearing)));
    covariance.set(POSITION, POSITION, identity<2>() * squared(1 + 0.4 * distance));
}

// Places and updates the priors, as many to each box, and gives the log likelihood of each but for a constant.
inline void fit_boxes(In<Viewpoint> view, bool round_shape, In<Box> edges, In<Box> variances, In<Edges> cut,
                      Out<State> means, Out<Covariance> covariances, Out<double> fits) {
    constexpr int STEPS = 4;
    for (Index i = 0; i < means.size(); ++i) {
        Index box = i * edges.size() / means.size();
        place_roughly(view[0], edges[box], cut[box], means[i], covariances[i]);
        State prior = means[i], &at = means[i];
        Square<4> noise = diagonal(variances[box]);
        for (int round = 1; round <= STEPS; ++round) {
            Projection seen(at, view[0], round_shape);
            Update<4, STATES> sensor(covariances[i], seen.jacobian, noise);
            Box miss = edges[box] - seen.edges - seen.jacobian * (prior - at);
            State step = prior + sensor.change(miss) - at;
            step[YAW] = wrap(step[YAW]);
            // Short steps, so that none carries the box past the camera.
            double strain = length(step.part<2>(POSITION)) / (0.3 * length(at.part<2>(POSITION) - view[0].position));
            for (int side = SIZE; side < RISE; ++side) strain = std::max(strain, std::abs(step[side]) / 0.3);
            at += step * (1 / std::max(strain, 1.0));
            if (round < STEPS) continue;
            fits[i] = -sensor.precision.square(miss) / 2 - sensor.precision.log_volume();
            covariances[i] = sensor.corrected(covariances[i]);
        }
    }
}
KERNEL(fit_boxes)
