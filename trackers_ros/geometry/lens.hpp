// A lens's distortion, by OpenCV's models. OpenCV's own projection always computes a Jacobian, at ten times the cost,
// and its polynomial folds back into the image beyond where the lens was calibrated.
#pragma once

#include "kernel/matrix.hpp"

// As `Camera.packed`. Rays longer than `reach` go on in proportion. It is infinite without distortion.
struct Lens {
    Vector<2> focal, centre;
    double reach, fisheye, coefficients[12];

    bool ideal() const { return std::isinf(reach); }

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
        Vector<2> bent = ideal() ? ray : distorted(ray);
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

inline void radial_factors(In<Lens> lens, In<double> radii, Out<double> factors) {
    for (Index i = 0; i < radii.size(); ++i) factors[i] = lens[0].radial(squared(radii[i]));
}
KERNEL(radial_factors)

inline void rays_to_pixels(In<Lens> lens, In<Vector<2>> rays, Out<Vector<2>> pixels) {
    for (Index i = 0; i < rays.size(); ++i) pixels[i] = lens[0].pixel(rays[i]);
}
KERNEL(rays_to_pixels)

inline void pixels_to_rays(In<Lens> lens, In<Vector<2>> pixels, Out<Vector<2>> rays) {
    for (Index i = 0; i < pixels.size(); ++i) rays[i] = lens[0].ray(pixels[i]);
}
KERNEL(pixels_to_rays)
