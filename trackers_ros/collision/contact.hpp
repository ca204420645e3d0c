// When moving rectangles first touch ours. Places and directions are complex numbers.
#pragma once

#include "kernel/matrix.hpp"

// Not the standard library's, whose care for infinities keeps loops from being vectorised.
struct Complex {
    double real, imag;

    Complex operator+(Complex other) const { return {real + other.real, imag + other.imag}; }
    Complex operator-(Complex other) const { return {real - other.real, imag - other.imag}; }
    Complex operator*(double factor) const { return {real * factor, imag * factor}; }
    // In the axes of a unit direction.
    Complex along(Complex axis) const {
        return {real * axis.real + imag * axis.imag, imag * axis.real - real * axis.imag};
    }
    double operator[](int part) const { return part ? imag : real; }
};
template <> inline constexpr const char* formats<Complex> = "Zd";

namespace contact {

// How far a rectangle with these half sides, `facing` so, reaches along an axis, 0 or 1.
inline double shadow(Complex facing, const Vector<2>& half, int axis) {
    return std::abs(facing[axis]) * half[0] + std::abs(facing[1 - axis]) * half[1];
}

// The share of a step at which they first touch, or infinity. In our axes the other's centre goes in a line from
// `start` to `end`, so that nothing fast slips through. Two rectangles overlap while their shadows do on each of their
// four axes.
inline double first_touch(Complex start, Complex end, Complex facing, const Vector<2>& half,
                          const Vector<2>& own_half) {
    double enters = 0, leaves = 1;
    auto narrow = [&](double place, double shift, double reach) {
        double pace = 1 / (shift + std::copysign(1e-9, shift)), middle = -place * pace, spread = reach * std::abs(pace);
        enters = std::max(enters, middle - spread);
        leaves = std::min(leaves, middle + spread);
    };
    Complex move = end - start;
    for (int axis : {0, 1}) {
        narrow(start[axis], move[axis], own_half[axis] + shadow(facing, half, axis));
        narrow(start.along(facing)[axis], move.along(facing)[axis], half[axis] + shadow(facing, own_half, axis));
    }
    return enters <= leaves ? enters : INFINITY;
}

inline void first_touches(In<Complex> starts, In<Complex> ends, In<Complex> facings, In<Vector<2>> halves,
                          In<Vector<2>> own_half, Out<double> shares) {
    for (Index i = 0; i < shares.size(); ++i)
        shares[i] = first_touch(starts[i], ends[i], facings[i], halves[i], own_half[0]);
}
KERNEL(first_touches)

// All our draws at one time: their mean pose, and along and across it their variance and the reach of one rectangle.
struct Bundle {
    Complex middle{}, facing{};
    Vector<2> variance{}, reach{};

    Bundle(const Complex* middles, const Complex* facings, Index samples, const Vector<2>& half) {
        for (Index i = 0; i < samples; ++i) {
            middle = middle + middles[i] * (1.0 / samples);
            facing = facing + facings[i];
        }
        facing = facing * (1 / (std::hypot(facing.real, facing.imag) + 1e-300));
        for (Index i = 0; i < samples; ++i)
            for (int axis : {0, 1}) {
                variance[axis] += squared((middles[i] - middle).along(facing)[axis]) / samples;
                reach[axis] = std::max(reach[axis], shadow(facings[i].along(facing), half, axis));
            }
    }

    // A bit for each of the four sides beyond which a road user surely is. This cheap bound spares most the draws.
    int beyond(Complex place, const Complex* roots, Complex their_facing, const Vector<2>& half) const {
        int sides = 0;
        for (int axis : {0, 1}) {
            double doubt =
                squared(roots[0].along(facing)[axis]) + squared(roots[1].along(facing)[axis]) + variance[axis];
            double apart = (place - middle).along(facing)[axis];
            if (std::abs(apart) > reach[axis] + shadow(their_facing.along(facing), half, axis) + 3 * std::sqrt(doubt))
                sides |= 1 << (2 * axis + (apart > 0));
        }
        return sides;
    }
};

inline void drawn_contacts(In<Complex> places, In<Complex> roots, In<Complex> facings, In<Vector<2>> halves,
                           In<Vector<2>> normals, In<Complex> own_middles, In<Complex> own_facings,
                           In<Vector<2>> own_half, Out<double> contacts) {
    Index samples = normals.size(), times = own_middles.size() / samples;
    std::vector<Bundle> ours;
    for (Index time = 0; time < times; ++time)
        ours.emplace_back(own_middles.block(time, samples), own_facings.block(time, samples), samples, own_half[0]);
    for (Index path = 0; path < halves.size(); ++path) {
        double* first = contacts.block(path, samples);
        std::fill_n(first, samples, INFINITY);
        auto beyond = [&](Index time) {
            Index at = path * times + time;
            return ours[time].beyond(places[at], roots.block(at, 2), facings[at], halves[path]);
        };
        auto drawn = [&](Index time, Index i) {
            Index at = path * times + time, own = time * samples + i;
            Complex place = places[at] + roots[2 * at] * normals[i][0] + roots[2 * at + 1] * normals[i][1];
            return (place - own_middles[own]).along(own_facings[own]);
        };
        for (Index step = 0, sides = beyond(0); step + 1 < times; ++step) {
            Index before = std::exchange(sides, beyond(step + 1));
            for (Index i = 0; i < samples && !(before & sides); ++i) {
                if (first[i] < INFINITY) continue;
                Complex facing = facings[path * times + step].along(own_facings[step * samples + i]);
                first[i] = step + first_touch(drawn(step, i), drawn(step + 1, i), facing, halves[path], own_half[0]);
            }
        }
    }
}
KERNEL(drawn_contacts)

}  // namespace contact
