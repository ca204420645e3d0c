// The inner loops of visual odometry.
#pragma once

#include "batch.hpp"

inline Vector<3> cross(const Vector<3>& a, const Vector<3>& b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline std::tuple<Floats, Floats, Floats> epipolar_residuals(Floats earlier, Floats later, Floats rotation,
                                                             Floats direction, double softening) {
    Input befores("earlier", earlier, {3}), afters("later", later, {3});
    const Square<3> turn = *single<Square<3>>("rotation", rotation, {3, 3});
    const Vector<3> travel = *single<Vector<3>>("direction", direction, {3});
    Batch batch{&befores, &afters};
    auto residuals = batch.output({}), jacobians = batch.output({5}), flows = batch.output({});
    batch.each([&](Index i) {
        Vector<3> before = befores.as<Vector<3>>(i), turned = turn * afters.as<Vector<3>>(i),
                  normal = cross(before, travel);
        double shrink = 1 / std::sqrt(dot(normal, normal) + squared(softening));
        normal = normal * shrink;
        double residual = *residuals[i] = dot(normal, turned);
        jacobians.as<Vector<5>>(i).set(0, 0, cross(turned, normal));
        jacobians.as<Vector<5>>(i).set(3, 0,
                                       (cross(turned, before) + cross(before, normal) * residual).part<2>(1) * shrink);
        *flows[i] = length(turned - before);
    });
    return {residuals.array, jacobians.array, flows.array};
}
