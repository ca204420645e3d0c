// Which boxes a track may take, and at what cost. Only those near its gate are scored.
#pragma once

#include "estimation/association.hpp"
#include "tracking/sightings.hpp"

namespace matching {

constexpr double SURE_OVERLAP = 0.4;  // a box that overlaps this much passes whatever the gate says
// A box that overlaps a measured one this much is at most so many deviations off.
constexpr double FOLLOWED_OVERLAP = 0.35, FOLLOWED_DISTANCE = 2;
constexpr double TAILS = 4;  // degrees of freedom: detectors err grossly far more often than a Gaussian does
constexpr double OVERLAP_WEIGHT = 8, SCORE_WEIGHT = 2;  // on the scale of a log likelihood
constexpr double SAME_COLOURS = 4;  // a log likelihood, from which a box is considered even well beyond the gate

// An edge that the border cuts is found at or near the border, wherever the others are.
inline Square<4> at_the_border(Square<4> spread, const Edges& cut, double side) {
    for (int edge = 0; edge < 4; ++edge) {
        if (!cut[edge]) continue;
        double variance = std::min(spread(edge, edge), squared(0.3 * side) + 1e-6);
        spread.set(edge, 0, Matrix<1, 4>{});
        spread.set(0, edge, Box{});
        spread(edge, edge) = variance;
    }
    return spread;
}

// `measured` and `colours` may be empty.
inline std::vector<Pair> allowed_pairs(In<Viewpoint> view, double inner_gate, double gate, double miss_cost,
                                       double nod_variance, In<Box> edges, In<Square<4>> spreads, In<Box> offsets,
                                       In<double> existence, In<Box> measured, In<double> colours, In<Box> seen_boxes,
                                       In<Box> seen_edges, In<double> scores, In<Edges> hidden) {
    struct Candidate {
        Index detection;
        double distance, overlap;
    };
    Crowd by_edge(seen_edges), by_box(seen_boxes);
    std::vector<Pair> pairs;
    std::vector<Candidate> candidates;
    std::vector<Index> last_asked(scores.size(), -1);
    double narrow = std::min(inner_gate, gate), wide = std::max(inner_gate, gate);
    double widest = colours.size() ? std::max(wide, 2 * gate) : wide;
    for (Index track = 0; track < edges.size(); ++track) {
        const Box box = view[0].clipped(view[0].box(edges[track]));
        if (!(area(box) > 0)) continue;
        const Box expected = view[0].edges(box), shown = box + offsets[track] * 0.5;
        double across = std::max(width(expected), 1e-6), down = std::max(height(expected), 1e-6), nearest = INFINITY;
        Square<4> spread =
            spreads[track] + outer(VERTICAL) * nod_variance + diagonal(view[0].edge_variances(expected) * squared(1.5));
        spread = at_the_border(spread, view[0].cut(box), std::max(across, down));
        Precision<4> precision(spread);
        double reach = widest * std::sqrt(spread(LEFT, LEFT)), reach_down = widest * std::sqrt(spread(TOP, TOP));

        candidates.clear();
        auto consider = [&](Index detection) {
            if (std::exchange(last_asked[detection], track) == track) return;
            double followed = measured.size() ? overlap(measured[track], seen_boxes[detection]) : 0;
            double shared = std::max(overlap(shown, seen_boxes[detection]), followed);
            Box miss = seen_edges[detection] - expected;
            if (!shared && std::abs(miss[TOP]) > reach_down) return;
            double distance = std::sqrt(precision.square(miss));
            if (followed > FOLLOWED_OVERLAP) distance = std::min(distance, FOLLOWED_DISTANCE);
            candidates.push_back({detection, distance, shared});
            nearest = std::min(nearest, distance);
        };
        by_edge.each_with_left_between(expected[LEFT] - reach, expected[LEFT] + reach, consider);
        by_box.each_near(shown, 0, consider);
        if (measured.size()) by_box.each_near(measured[track], 0, consider);

        // The negative log likelihood, with lengths in units of the box so that near and far compare.
        double vagueness =
            precision.log_volume() - 2 * std::log(across * down * squared(0.03)) - std::log(existence[track]);
        for (auto [detection, distance, shared] : candidates) {
            double colour = colours.size() ? colours[track * scores.size() + detection] : 0;
            bool gated = distance <= (nearest <= narrow ? narrow : wide);
            if (!(gated || shared > SURE_OVERLAP || (colour < -SAME_COLOURS && distance < 2 * gate))) continue;
            double cost =
                (TAILS + 4) / 2 * std::log1p(squared(distance) / TAILS) + OVERLAP_WEIGHT * (1 - shared) + vagueness;
            cost += colour * (any(hidden[detection]) ? 0.4 : 1) - SCORE_WEIGHT * std::log(scores[detection] + 0.01);
            if (cost < miss_cost) pairs.push_back({double(track), double(detection), cost});
        }
    }
    return pairs;
}
KERNEL(allowed_pairs)

// How much lower than expected the box `best` of each of the tracks `rows` was found, in rays, with the variance.
inline void vertical_misses(In<Index> rows, In<Index> best, In<Box> expected, In<Square<4>> spreads, In<Box> seen_edges,
                            In<Box> variances, Out<Vector<2>> misses) {
    for (Index i = 0; i < rows.size(); ++i) {
        Box weights = Precision<4>(spreads[rows[i]] + diagonal(variances[best[i]])).matrix * VERTICAL;
        misses[i] = Vector<2>{dot(weights, seen_edges[best[i]] - expected[rows[i]]), 1} * (1 / dot(weights, VERTICAL));
    }
}
KERNEL(vertical_misses)

}  // namespace matching
