// What the tracks say of the camera's nod and of the road's tilt.
#pragma once

#include "tracking/sightings.hpp"

// A robust update of the nod's `variance`, from rows of how much lower than expected a box is, in rays, and its
// variance. Gives the change in pitch.
inline double observe_nod(In<Vector<2>> misses, Out<double> variance) {
    constexpr double MOST_WITNESSES = 20;  // traffic moves together, so more boxes tell no more of a nod
    Index count = misses.size();
    if (!count) return 0;
    std::vector<double> ordered(count);
    for (Index i = 0; i < count; ++i) ordered[i] = misses[i][0];
    require(std::none_of(ordered.begin(), ordered.end(), [](double each) { return std::isnan(each); }),
            "a box's miss is NaN");
    std::sort(ordered.begin(), ordered.end());
    double median = (ordered[(count - 1) / 2] + ordered[count / 2]) / 2, information = 0, pull = 0;
    for (Index i = 0; i < count; ++i) {
        double weight = std::min(MOST_WITNESSES / count, 1.0) / (misses[i][1] + squared(misses[i][0] - median) / 4);
        information += weight;
        pull += weight * misses[i][0];
    }
    variance[0] /= 1 + variance[0] * information;
    return -variance[0] * pull;
}
KERNEL(observe_nod)

struct Rise {
    Vector<2> by_tilt;  // the rise that the object seems to have by unit of (pitch, roll)
    double mean, variance;
    double share;  // how much of an independent look at the road it is
};

// A track tells nothing of the road unless its foot is in sight; else a new one counts whole, and an old one by
// `novelty`. `found` is the box of each track that is seen at `time`.
inline void find_rises(In<Viewpoint> view, double time, double novelty, In<double> born, In<double> seen,
                       In<double> existence, In<Index> found, In<Edges> cut, In<Edges> hidden, In<State> means,
                       In<Covariance> covariances, In<double> weights, Out<Rise> rises) {
    for (Index track = 0, box = 0; track < rises.size(); box += seen[track++] == time) {
        Index count = weights.size() / rises.size();
        Vector<2> sight = view[0].position * -1;
        Rise rise{};
        for (Index i = track * count; i < (track + 1) * count; ++i) {
            sight += means[i].part<2>(POSITION) * weights[i];
            rise.mean += weights[i] * means[i][RISE];
            rise.variance += weights[i] * covariances[i](RISE, RISE);
        }
        double bearing = std::atan2(sight[1], sight[0]) - view[0].yaw;
        rise.by_tilt = {std::cos(bearing), -std::sin(bearing)};
        if (seen[track] == time && !any(cut[found[box]]) && !hidden[found[box]][BOTTOM])
            rise.share = (born[track] == time ? 1 : novelty) * existence[track];
        rises[track] = rise;
    }
}
KERNEL(find_rises)

// A robust update of the tilt's `covariance`. `roughness` is the deviation of a rise above a known road.
inline void absorb_rises(double roughness, In<Rise> rises, Out<Square<2>> covariance, Out<Vector<2>> change) {
    Square<2> information = Precision<2>(covariance[0]).matrix;
    Vector<2> pull{};
    for (Index i = 0; i < rises.size(); ++i) {
        const Rise& rise = rises[i];
        double noise = rise.variance + squared(roughness);
        double weight = rise.share / noise / (1 + squared(rise.mean) / (noise + covariance[0](0, 0)) / 4);
        information += outer(rise.by_tilt) * weight;
        pull += rise.by_tilt * (weight * rise.mean);
    }
    covariance[0] = Precision<2>(information).matrix;
    change[0] = covariance[0] * pull;
}
KERNEL(absorb_rises)

inline void give_up_rises(In<Rise> rises, In<Vector<2>> change, Out<State> means) {
    for (Index i = 0; i < means.size(); ++i)
        means[i][RISE] -= dot(rises[i * rises.size() / means.size()].by_tilt, change[0]);
}
KERNEL(give_up_rises)
