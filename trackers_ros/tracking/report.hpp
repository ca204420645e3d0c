// From each track's two modes in the ground-fixed frame to one estimate and a path in the vehicle frame.
#pragma once

#include "tracking/box_sensor.hpp"
#include "tracking/motion.hpp"

namespace report {

constexpr double OWN_ERROR_SHARE = 0.3;  // of our own velocity's variance, that the tracks' filters do not hold already

// A covariance of `share` of the range along the line of sight, and of `floor` all round.
inline Square<2> along_sight(const Vector<2>& sight, double share, double floor) {
    return outer(sight * share) + identity<2>() * squared(floor);
}

inline Gaussian<8> joined(const Vector<8>* modes, const Square<8>* covariances, const double* weights, bool standing) {
    const Vector<8>& chosen = modes[standing ? STANDING : MOVING];
    Vector<8> means[] = {modes[STANDING], modes[MOVING]};
    for (Vector<8>& mean : means) mean[YAW] = chosen[YAW] + wrap(mean[YAW] - chosen[YAW]);
    Gaussian<8> mixed = merged(means, covariances, weights, MODES);
    // A standing object has no velocity at all; the chance that it moves goes into the covariance.
    Vector<8> mean = chosen;
    mean.set(0, 0, mixed.mean.part<3>(0));
    return {mean, mixed.covariance + outer(mixed.mean - mean)};
}

// Those that are not `standing` come with their `paths` and `spreads`, in the ground-fixed frame.
inline void describe(In<Viewpoint> view, In<OwnMotion> ego, In<double> times, In<bool> standing, In<double> weights,
                     In<Vector<8>> modes, In<Square<8>> mode_covariances, Out<Vector<8>> states,
                     Out<Square<8>> covariances, Out<PathPoint> paths, Out<Square<3>> spreads) {
    const OwnMotion& own = ego[0];
    Square<2> turn = rotation(own.yaw), back = turn.transposed();
    Square<8> to_vehicle = identity<8>();
    for (int part : {int(POSITION), int(VELOCITY), int(ACCELERATIONS)}) to_vehicle.set(part, part, back);
    Vector<8> origin{own.position[0], own.position[1], own.yaw};
    for (Index track = 0, points = times.size(); track < states.size(); ++track) {
        Gaussian<8> now = joined(modes.block(track, MODES), mode_covariances.block(track, MODES),
                                 weights.block(track, MODES), standing[track]);
        Vector<2> place = now.mean.part<2>(POSITION), sight = place - view[0].position;
        // A creep along the line of sight looks like a slightly different size, so the filters cannot tell.
        now.covariance.add(VELOCITY, VELOCITY,
                           own.doubt_at(place, turn) * OWN_ERROR_SHARE + along_sight(sight, 0.01, 0.1));
        // And no averaging removes the error of the shape that is assumed, or that of the camera's angles.
        now.covariance.add(POSITION, POSITION, along_sight(sight, 0.015, std::hypot(0.06, 0.002 * length(sight))));
        states[track] = to_vehicle * (now.mean - origin);
        covariances[track] = mapped(to_vehicle, now.covariance);
        states[track][YAW] = wrap(states[track][YAW]);

        Vector<2> shift = standing[track] ? Vector<2>{} : place - paths[track * points].part<2>(POSITION);
        for (Index step = 0; step < points; ++step) {
            PathPoint point = now.mean.part<5>(0);
            Square<3> spread = now.covariance.part<3, 3>(0);
            if (standing[track] || step == 0) {
                spread.add(POSITION, POSITION, now.covariance.part<2, 2>(VELOCITY, VELOCITY) * squared(times[step]));
            } else {
                point = paths[track * points + step];
                spread = spreads[track * points + step];
                point.add(POSITION, 0, shift);
            }
            point = to_vehicle.part<5, 5>(0) * (point - origin.part<5>(0));
            point[YAW] = wrap(point[YAW]);
            paths[track * points + step] = point;
            spreads[track * points + step] = mapped(to_vehicle.part<3, 3>(0), spread);
        }
    }
}
KERNEL(describe)

inline void describe_sizes(In<State> means, In<Covariance> covariances, In<double> weights, Out<Vector<3>> sizes,
                           Out<Vector<3>> deviations) {
    for (Index track = 0, i = 0; track < sizes.size(); ++track, i += MODES) {
        Vector<3> logs[] = {means[i].part<3>(SIZE), means[i + 1].part<3>(SIZE)};
        Square<3> spreads[] = {covariances[i].part<3, 3>(SIZE, SIZE), covariances[i + 1].part<3, 3>(SIZE, SIZE)};
        Gaussian<3> size = merged(logs, spreads, weights.block(track, MODES), MODES);
        for (int side = 0; side < 3; ++side) {
            sizes[track][side] = std::exp(size.mean[side]);
            deviations[track][side] = sizes[track][side] * std::sqrt(size.covariance(side, side));
        }
    }
}
KERNEL(describe_sizes)

// Moves the models' `boxes` towards what was found, and gives each track's index in `STATUSES`.
inline void describe_sightings(In<Viewpoint> view, double time, double fresh_since, In<double> seen, In<bool> measured,
                               In<bool> confirmed, In<Box> offsets, Out<Box> boxes, Out<Index> statuses) {
    enum { TENTATIVE, TRACKED, COASTING };
    constexpr double DETECTOR_SHARE = 0.25,
                     MEASURER_SHARE = 0.5;  // of the box that is theirs; the rest is the filter's
    for (Index i = 0; i < boxes.size(); ++i) {
        Box& box = boxes[i];
        box = view[0].clipped(box + offsets[i] * (measured[i] && seen[i] < time ? MEASURER_SHARE : DETECTOR_SHARE));
        for (int edge : {RIGHT, BOTTOM}) box[edge] = std::max(box[edge], box[edge - 2]);
        statuses[i] = !confirmed[i] ? TENTATIVE : measured[i] || seen[i] > fresh_since ? TRACKED : COASTING;
    }
}
KERNEL(describe_sightings)

}  // namespace report
