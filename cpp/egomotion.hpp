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

// In axes along the travel, each epipolar line runs straight out from the first axis.
inline std::tuple<Floats, Floats> pose_equations(Floats earlier, Floats later, Floats corners, double distance,
                                                 double scale, double flow_share, double softening,
                                                 double along_weight) {
    Input befores("earlier", earlier, {3}), afters("later", later, {3}), given("corners", corners, {6});
    Batch batch{&befores, &afters, &given};
    auto flows = batch.output({4});
    Matrix<6, 7> sums{};
    batch.each([&](Index i) {
        const auto [x, y, z] = befores.as<Vector<3>>(i).cells;
        const auto [ahead, aside, above] = afters.as<Vector<3>>(i).cells;
        const auto [known, nearness, spread, widening, noise, weight] = given.as<Vector<6>>(i).cells;
        const double shrink = 1 / std::sqrt(y * y + z * z + squared(softening)), left = y * shrink, up = z * shrink;
        const double outward = left * aside + up * above, across = left * above - up * aside;
        const double parallax = x * outward - (left * y + up * z) * ahead;
        const double variance = squared(noise) + squared(flow_share * parallax);
        const double leverage = std::sqrt(std::max(1 - ahead * ahead, 1e-6)), lever = distance * leverage;
        const double along = parallax - nearness * lever;
        const double along_variance = variance + spread * squared(lever) + widening * squared(leverage);
        // With the range as this step corrects it. The earlier one's noise would pull the distance towards zero.
        const double corrected = (nearness + spread * lever * along / along_variance) * known;
        const double turning = corrected * distance * ahead / leverage;
        const double by_bearing = (z * ahead - x * (above - left * across)) * shrink;
        const double by_slope = (x * (aside + up * across) - y * ahead) * shrink;
        const Matrix<1, 7> first{outward, -ahead * left, -ahead * up, by_bearing, by_slope, 0, across};
        const Matrix<1, 7> second{0, -up, left, aside * turning, above * turning, -corrected * leverage, along};

        const double square = squared(across) / variance + squared(along) / along_variance * known;
        const double robust = weight / (1 + square / squared(scale));
        const double along_share = along_weight / (along_variance + squared(along / scale) * (1 - known));
        sums += first.transposed().part<6>(0) * (robust / variance) * first;
        sums += second.transposed().part<6>(0) * (robust * along_share) * second;
        flows.as<Vector<4>>(i) = {square, parallax, std::sqrt(variance), leverage};
    });
    return {Floats(Shape{6, 7}, sums.cells), flows.array};
}
