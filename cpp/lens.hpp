// A lens's distortion, by OpenCV's models. OpenCV's own projection always computes a Jacobian, at ten times the cost,
// and its polynomial folds back into the image beyond where the lens was calibrated.
#pragma once

#include "batch.hpp"

// As `Camera.packed`. Rays longer than `reach` go on in proportion. It is infinite without distortion.
struct Lens {
    Vector<2> focal, centre;
    double reach, fisheye, coefficients[12];

    static Lens of(const Floats& packed) { return *single<Lens>("lens", packed, {sizeof(Lens) / sizeof(double)}); }

    // The factor on a ray of this squared length.
    double radial(double square) const {
        const double* k = coefficients;
        if (!fisheye)
            return (1 + square * (k[0] + square * (k[1] + square * k[4]))) /
                   (1 + square * (k[5] + square * (k[6] + square * k[7])));
        double radius = std::sqrt(square) + 1e-12, angle = std::atan(radius), power = squared(angle);
        return angle / radius * (1 + power * (k[0] + power * (k[1] + power * (k[2] + power * k[3]))));
    }

    Vector<2> distorted(const Vector<2>& ray) const {
        double square = dot(ray, ray), held = std::min(square, squared(reach)), factor = radial(held);
        if (fisheye) return ray * factor;
        const double p1 = coefficients[2], p2 = coefficients[3], *s = coefficients + 8;
        factor += 2 * held / (square + 1e-30) * (p1 * ray[1] + p2 * ray[0]);
        return ray * factor + Vector<2>{p2 + s[0] + s[1] * held, p1 + s[2] + s[3] * held} * held;
    }

    Vector<2> pixel(const Vector<2>& ray) const {
        Vector<2> bent = std::isinf(reach) ? ray : distorted(ray);
        return centre + Vector<2>{bent[0] * focal[0], bent[1] * focal[1]};
    }

    // By Newton's method, with a step halved until it gains.
    Vector<2> ray(const Vector<2>& pixel) const {
        constexpr double NUDGE = 1e-6;
        const Vector<2> wanted{(pixel[0] - centre[0]) / focal[0], (pixel[1] - centre[1]) / focal[1]};
        Vector<2> ray = wanted, bent = distorted(ray);
        for (int round = 0; round < 30 && length(wanted - bent) > 1e-10; ++round) {
            Vector<2> miss = wanted - bent, across = distorted(ray + Vector<2>{NUDGE, 0}) - bent,
                      down = distorted(ray + Vector<2>{0, NUDGE}) - bent;
            Vector<2> step = Square<2>{down[1], -down[0], -across[1], across[0]} * miss *
                             (NUDGE / (across[0] * down[1] - across[1] * down[0]));
            for (int halvings = 0; !(length(wanted - (bent = distorted(ray + step))) < length(miss)); ++halvings) {
                if (halvings == 10) return ray;
                step = step * 0.5;
            }
            ray += step;
        }
        return ray;
    }
};

inline Floats radial_factors(Floats lens, Floats radii) {
    return py::vectorize([model = Lens::of(lens)](double radius) { return model.radial(squared(radius)); })(radii);
}

template <Vector<2> (Lens::*map)(const Vector<2>&) const> Floats through_lens(Floats lens, Floats points) {
    const Lens model = Lens::of(lens);
    Input<double> given("the array of points", points, {2});
    Batch batch{&given};
    Output<double> result = batch.output({2});
    batch.each([&](Index i) { result.as<Vector<2>>(i) = (model.*map)(given.as<Vector<2>>(i)); });
    return result.array;
}

inline std::pair<Singles, Singles> project_grid(Floats lens, Floats homography, Index rows, Index columns,
                                                double scale) {
    const Lens model = Lens::of(lens);
    const Square<3> to_rays = *single<Square<3>>("homography", homography, {3, 3});
    Output<float> across({rows}, {columns}), down({rows}, {columns});
    py::gil_scoped_release released;
    for (Index row = 0; row < rows; ++row) {
        Vector<3> first = to_rays * Vector<3>{double(row), 0, 1}, step = to_rays.part<3>(0, 1);
        for (int column = 0; column < columns; ++column) {
            Vector<3> point = first + step * column;
            Vector<2> pixel = model.pixel(point.part<2>(0) * (1 / std::max(point[2], 1e-3))) * (1 / scale);
            across[row][column] = std::clamp(pixel[0], -1e4, 1e4);  // OpenCV's remap holds pixels in 16 bits
            down[row][column] = std::clamp(pixel[1], -1e4, 1e4);
        }
    }
    return {std::move(across.array), std::move(down.array)};
}
