// Where a measurer should search: between the filter's prediction and where the image's own motion leads.
#pragma once

#include "kernel/matrix.hpp"

// Of a box that was learned `elapsed` seconds ago, and last found `then` seconds after that, at `place`, which was
// `lead` ahead of the filter. Each is (column, row, log scale).
inline void steer(double elapsed, In<Vector<4>> boxes, In<double> thens, In<Vector<3>> places, In<Vector<3>> leads,
                  Out<Vector<3>> means, Out<Square<3>> covariances) {
    constexpr double MOVES = 2,
                     SWERVES =
                         0.7;  // box sizes a second by which an image moves, and by which its known motion changes
    for (Index i = 0; i < boxes.size(); ++i) {
        const Vector<4>& box = boxes[i];
        double then = thens[i], step = elapsed - then, side = std::max({box[2] - box[0], box[3] - box[1], 1.0});
        Vector<3> start{(box[0] + box[2]) / 2, (box[1] + box[3]) / 2, 0}, mean = means[i] + leads[i];
        Vector<3> onward = then ? places[i] + (places[i] - start) * (step / then) : start;
        Square<3> sizes = diagonal(Vector<3>{side * side, side * side, squared(0.3)}),
                  lead = diagonal(leads[i] * (step / std::max(then, step)));
        Square<3> spread = covariances[i] * squared(step / elapsed) + lead * lead;
        Square<3> gain = spread * Precision<3>(spread + sizes * squared(step * (then ? SWERVES : MOVES))).matrix;
        means[i] = mean + gain * (onward - mean);
        covariances[i] = spread - gain * spread + sizes * (then ? squared(0.02) : 0);
    }
}
KERNEL(steer)
