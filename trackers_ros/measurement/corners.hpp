// The robust fit of now = shift + scale * first to each object's corners.
#pragma once

#include "kernel/matrix.hpp"

namespace corners {

constexpr double FLOW_ERROR = 0.15, STRAY = 4;  // px; a corner that far off the fit is not on the object

// Gives (shift, scale) with the variances, and which corners agree. The scale is that of the heights; that of the
// widths may differ from it by `widening`.
inline void fit_similarities(In<Vector<2>> first, In<Vector<2>> now, In<bool> alive, In<double> widening,
                             Out<Vector<3>> fitted, Out<Vector<3>> variances, Out<bool> agree) {
    for (Index object = 0; object < fitted.size(); ++object) {
        Index count = first.size() / fitted.size();
        const Vector<2>* places = first.block(object, count);
        const bool* lives = alive.block(object, count);
        std::vector<Vector<2>> moves(count);
        std::vector<double> weights(count), near(count);
        for (Index i = 0; i < count; ++i) moves[i] = now[object * count + i] - places[i];
        // The start is the move that most others are near to. A mean would lie between the object and its background.
        double most = -1;
        for (Index i = 0; i < count; ++i) {
            for (Index j = 0; j < count; ++j)
                near[j] = lives[j] / (1 + squared(length(moves[j] - moves[i])) / 2) + 1e-9;
            double support = std::accumulate(near.begin(), near.end(), 0.0) * lives[i];
            if (support > most) {
                most = support;
                weights = near;
            }
        }
        for (double tolerance : {1.0, 0.6, 0.4, 0.4}) {  // px
            double total = std::accumulate(weights.begin(), weights.end(), 0.0), unexplained = 0;
            Vector<2> middle{}, move{}, own_spreads{}, own_pulls{}, spreads, pulls;
            for (Index i = 0; i < count; ++i) {
                middle += places[i] * (weights[i] / total);
                move += moves[i] * (weights[i] / total);
            }
            for (Index i = 0; i < count; ++i) {
                Square<2> arms = diagonal(places[i] - middle) * weights[i];
                own_spreads += arms * (places[i] - middle);
                own_pulls += arms * moves[i];
            }
            for (int axis : {0, 1}) {
                double tied = 1 / (1 + own_spreads[1 - axis] *
                                           squared(widening[object] / FLOW_ERROR));  // how far the other way counts
                spreads[axis] = own_spreads[axis] + tied * own_spreads[1 - axis] + 1;
                pulls[axis] = own_pulls[axis] + tied * own_pulls[1 - axis];
            }
            Square<2> growth = diagonal(Vector<2>{pulls[0] / spreads[0], pulls[1] / spreads[1]});
            for (Index i = 0; i < count; ++i) {
                double square = squared(length(moves[i] - move - growth * (places[i] - middle)));
                unexplained += weights[i] * square;
                weights[i] = lives[i] / (1 + square / squared(tolerance)) + 1e-9;
                agree[object * count + i] = lives[i] && square < squared(STRAY);
            }
            Vector<2> shift = move - growth * middle;
            double noise = unexplained / std::max(2 * total - 4, 1.0) + squared(0.04);
            auto of_shift = [&](int axis) { return 1 / total + squared(middle[axis]) / spreads[axis]; };
            fitted[object] = {shift[0], shift[1], 1 + growth(1, 1)};
            variances[object] = Vector<3>{of_shift(0), of_shift(1), 1 / spreads[1]} * (2 * noise);
        }
    }
}
KERNEL(fit_similarities)

}  // namespace corners
