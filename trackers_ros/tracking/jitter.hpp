// How much a detector's edges jitter, learned from how their misses of the model change.
#pragma once

#include "tracking/viewpoint.hpp"

namespace jitter {

// The median change from frame to frame, across and down, in deviations. It is small, since the deviations must also
// cover the part of a detector's error that stays.
constexpr double USUAL_CHANGE[] = {0.3, 0.26};
constexpr double LEAST = 0.7 * 0.7, MOST = 1.6 * 1.6;
constexpr double MEMORY = 600;    // edges
constexpr double SETTLED = 0.29;  // s, before which a track does not count

// `found` is the box of each track that is `seen` at `time`. Their `offsets` from the `models`' boxes are renewed.
inline void learn_jitter(In<Viewpoint> view, double time, In<Index> found, In<Box> boxes, In<Box> variances,
                         In<Edges> cut, In<Edges> hidden, In<Box> models, In<double> born, In<double> seen,
                         Out<Box> offsets, Out<double> counts, Out<double> factors) {
    double usable[2] = {}, large[2] = {};
    for (Index track = 0, next = 0; track < models.size(); ++track) {
        if (seen[track] != time) continue;
        Index box = found[next++];
        Box offset = boxes[box] - models[track], change = offset - std::exchange(offsets[track], offset);
        for (int edge = 0; edge < 4 && born[track] < time - SETTLED; ++edge) {
            if (cut[box][edge] || hidden[box][edge]) continue;
            usable[edge % 2] += 1;
            large[edge % 2] +=
                squared(change[edge] / view[0].lens.focal[0]) > squared(USUAL_CHANGE[edge % 2]) * variances[box][edge];
        }
    }
    for (int axis : {0, 1}) {
        counts[axis] = std::min(counts[axis], MEMORY) + usable[axis];
        double factor = factors[axis] * std::exp(4 * (2 * large[axis] - usable[axis]) / counts[axis]);
        factors[axis] = factors[axis + 2] = std::clamp(factor, LEAST, MOST);
    }
}
KERNEL(learn_jitter)

}  // namespace jitter
