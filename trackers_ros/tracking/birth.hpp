// The update by Gauss-Newton steps, for a prior too wide to be linearised once.
#pragma once

#include "estimation/kalman.hpp"
#include "tracking/box_sensor.hpp"

// Updates the priors in place, as many to each box, and gives the log likelihood of each but for a constant.
inline void fit_boxes(In<Viewpoint> view, bool round_shape, In<Box> edges, In<Box> variances, Out<State> means,
                      Out<Covariance> covariances, Out<double> fits) {
    constexpr int STEPS = 4;
    for (Index i = 0; i < means.size(); ++i) {
        Index box = i * edges.size() / means.size();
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
