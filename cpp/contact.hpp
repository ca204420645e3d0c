// When moving rectangles first touch ours. Places and directions are complex numbers.
#pragma once

#include <pybind11/complex.h>

#include "batch.hpp"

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
using Complexes = Array<std::complex<double>>;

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

inline Floats first_contact(Complexes start, Complexes end, Complexes facing, Floats half, Floats own_half) {
    Input starts("start", start, {}), ends("end", end, {}), facings("facing", facing, {});
    Input halves("half", half, {2}), ours("own_half", own_half, {2});
    Batch batch{&starts, &ends, &facings, &halves, &ours};
    auto shares = batch.output({});
    batch.each([&](Index i) {
        *shares[i] = first_touch(starts.as<Complex>(i), ends.as<Complex>(i), facings.as<Complex>(i),
                                 halves.as<Vector<2>>(i), ours.as<Vector<2>>(i));
    });
    return shares.array;
}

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
    int beyond(Complex place, const Complex* roots, Complex their_facing, const Vector<2>& half, double sigmas) const {
        int sides = 0;
        for (int axis : {0, 1}) {
            double total =
                squared(roots[0].along(facing)[axis]) + squared(roots[1].along(facing)[axis]) + variance[axis];
            double apart = (place - middle).along(facing)[axis];
            if (std::abs(apart) >
                reach[axis] + shadow(their_facing.along(facing), half, axis) + sigmas * std::sqrt(total))
                sides |= 1 << (2 * axis + (apart > 0));
        }
        return sides;
    }
};

inline Floats drawn_contacts(Complexes places, Complexes roots, Complexes facings, Floats halves, Floats normals,
                             Complexes own_middles, Complexes own_facings, Floats own_half, double sigmas) {
    Shape size = Items("own_middles", own_middles, {ANY, ANY}).item;
    const Index times = size[0], samples = size[1], paths = halves.size() / 2;
    auto place = single<Complex>("places", places, {paths, times}),
         facing = single<Complex>("facings", facings, {paths, times});
    auto root = single<Complex>("roots", roots, {paths, times, 2});
    auto own_middle = single<Complex>("own_middles", own_middles, size),
         own_facing = single<Complex>("own_facings", own_facings, size);
    auto half = single<Vector<2>>("halves", halves, {paths, 2}),
         normal = single<Vector<2>>("normals", normals, {samples, 2});
    const Vector<2> own = *single<Vector<2>>("own_half", own_half, {2});
    Output<double> contacts({paths}, {samples});
    py::gil_scoped_release released;
    std::vector<Bundle> ours;
    for (Index time = 0; time < times; ++time)
        ours.emplace_back(own_middle + time * samples, own_facing + time * samples, samples, own);
    for (Index path = 0; path < paths; ++path) {
        double* first = contacts[path];
        std::fill_n(first, samples, INFINITY);
        auto beyond = [&](Index time) {
            Index at = path * times + time;
            return ours[time].beyond(place[at], root + 2 * at, facing[at], half[path], sigmas);
        };
        auto drawn = [&](Index time, Index i) {
            Index at = path * times + time, sample = time * samples + i;
            Complex theirs = place[at] + root[2 * at] * normal[i][0] + root[2 * at + 1] * normal[i][1];
            return (theirs - own_middle[sample]).along(own_facing[sample]);
        };
        for (Index step = 0, sides = times ? beyond(0) : 0; step + 1 < times; ++step) {
            Index before = std::exchange(sides, beyond(step + 1));
            for (Index i = 0; i < samples && !(before & sides); ++i) {
                if (first[i] < INFINITY) continue;
                Complex turned = facing[path * times + step].along(own_facing[step * samples + i]);
                first[i] = step + first_touch(drawn(step, i), drawn(step + 1, i), turned, half[path], own);
            }
        }
    }
    return std::move(contacts.array);
}

}  // namespace contact
