// The robust fit of (roll, pitch, yaw, and the left and up slopes of the direction of travel) to pairs of directions.
#pragma once

#include "kernel/matrix.hpp"

namespace epipolar {

constexpr double ROBUST_SCALES[] = {8, 4, 2, 1.4,
                                    1, 1, 1};  // in units of the corner noise: wide first, to find the basin
// Without parallax the direction is not observable, and this prior's precision (1/rad²) holds it.
constexpr Vector<5> PRIOR{1, 1, 1, 1 / (0.15 * 0.15), 1 / (0.05 * 0.05)};

inline Vector<3> cross(const Vector<3>& a, const Vector<3>& b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// Rodrigues' formula.
inline Square<3> turned_by(const Vector<3>& angles) {
    double angle = length(angles) + 1e-300;
    Vector<3> axis = angles * (1 / angle);
    Square<3> crossing{0, -axis[2], axis[1], axis[2], 0, -axis[0], -axis[1], axis[0], 0};
    return identity<3>() + crossing * std::sin(angle) + crossing * crossing * (1 - std::cos(angle));
}

// Improves `rotation` and `direction`. Gives each corner's angle from its epipolar plane, and the flow that rotation
// leaves.
inline void fit_epipolar(double noise, In<Vector<3>> earlier, In<Vector<3>> later, Out<Square<3>> rotation,
                         Out<Vector<3>> direction, Out<Square<5>> covariance, Out<double> residuals,
                         Out<double> flows) {
    Vector<3> expected = direction[0];
    for (double scale : ROBUST_SCALES) {
        Square<5> information = diagonal(PRIOR);
        Vector<5> gradient{};
        for (int slope : {1, 2}) gradient[2 + slope] = PRIOR[2 + slope] * (direction[0][slope] - expected[slope]);
        for (Index i = 0; i < earlier.size(); ++i) {
            Vector<3> before = earlier[i] * (1 / length(earlier[i])),
                      turned = rotation[0] * later[i] * (1 / length(later[i]));
            Vector<3> normal = cross(before, direction[0]);
            double shrink = 1 / std::sqrt(dot(normal, normal) + squared(0.02));  // finite at the epipole
            normal = normal * shrink;
            double residual = dot(normal, turned), weight = 1 / (squared(noise) + squared(residual / scale));
            Vector<5> jacobian;
            jacobian.set(0, 0, cross(turned, normal));
            jacobian.set(3, 0, (cross(turned, before) + cross(before, normal) * residual).part<2>(1) * shrink);
            information += outer(jacobian) * weight;
            gradient += jacobian * (weight * residual);
            residuals[i] = residual;
            flows[i] = length(turned - before);
        }
        covariance[0] = Precision<5>(information).matrix;
        Vector<5> step = covariance[0] * gradient * -1;
        rotation[0] = turned_by(step.part<3>(0)) * rotation[0];
        direction[0].add(1, 0, step.part<2>(3));
    }
}
KERNEL(fit_epipolar)

}  // namespace epipolar
