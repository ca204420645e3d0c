// How far each edge of a detected box can be trusted.
#pragma once

#include "tracking/box_sensor.hpp"

constexpr double HIDDEN_DOUBT = 2.3, WEAK_DOUBT = 3, TRUNCATED_DOUBT = 1.5;  // factors on the edges' deviations
constexpr double CUT_VARIANCE = 900;  // rays²; as good as left out, while the shapes stay the same for all tracks

inline bool any(const Edges& edges) { return edges[0] || edges[1] || edges[2] || edges[3]; }

// An edge is `hidden` if it ends inside a nearer box, one with a lower foot, which may hide the true edge.
inline void judge_edges(In<Viewpoint> view, In<Box> boxes, In<double> scores, Out<Box> edges, Out<Edges> cut,
                        Out<Edges> hidden, Out<Box> variances) {
    Crowd crowd(boxes);
    for (Index i = 0; i < boxes.size(); ++i) {
        const Box& own = boxes[i];
        double slack = 0.05 * width(own), middle[] = {(own[LEFT] + own[RIGHT]) / 2, (own[TOP] + own[BOTTOM]) / 2};
        edges[i] = view[0].edges(own);
        cut[i] = view[0].cut(own);
        hidden[i] = {};
        crowd.each_near(own, slack, [&](Index index) {
            const Box& other = boxes[index];
            for (int edge = 0; edge < 4 && other[BOTTOM] > own[BOTTOM] && other[TOP] < own[BOTTOM]; ++edge) {
                double x = edge % 2 ? middle[0] : own[edge], y = edge % 2 ? own[edge] : middle[1];
                hidden[i][edge] |= other[LEFT] - slack < x && x < other[RIGHT] + slack && other[TOP] < y;
            }
        });
        double doubt = (1 + WEAK_DOUBT * (1 - scores[i])) * (any(cut[i]) ? TRUNCATED_DOUBT : 1);
        variances[i] = view[0].edge_variances(edges[i]) * squared(doubt);
        for (int edge = 0; edge < 4; ++edge) {
            if (hidden[i][edge]) variances[i][edge] *= squared(HIDDEN_DOUBT);
            if (cut[i][edge]) variances[i][edge] = CUT_VARIANCE;
        }
    }
}
KERNEL(judge_edges)

inline void find_cut(In<Viewpoint> view, In<Box> boxes, Out<bool> cut) {
    for (Index i = 0; i < boxes.size(); ++i) cut[i] = any(view[0].cut(boxes[i]));
}
KERNEL(find_cut)

// The share of a box that is inside the image and not behind a nearer one that was `found`.
inline double visibility(const Viewpoint& view, const Box& box, In<Box> found, const Crowd& crowd) {
    Box inside = view.clipped(box);
    double hidden = 0;
    crowd.each_near(inside, 0, [&](Index other) {
        if (found[other][BOTTOM] > inside[BOTTOM]) hidden = std::max(hidden, shared_area(inside, found[other]));
    });
    return std::clamp((area(inside) - hidden) / (area(box) + 1e-9), 0.0, 1.0);
}

// For tracks with `expected` edges, of which `rows` were found: which were `missed`, and how `visible` each was.
// One is `tested` if it was `seen` at the last detections, at `since`, and should have been found again.
inline void find_missed(In<Viewpoint> view, In<Box> expected, In<Box> found, In<Index> rows, In<double> seen,
                        double since, Out<bool> missed, Out<double> visible, Out<bool> tested) {
    Crowd crowd(found);
    for (Index i = 0; i < expected.size(); ++i) missed[i] = true;
    for (Index i = 0; i < rows.size(); ++i) missed[rows[i]] = false;
    for (Index i = 0; i < expected.size(); ++i) {
        visible[i] = missed[i] ? visibility(view[0], view[0].box(expected[i]), found, crowd) : 1;
        tested[i] = seen[i] >= since - 1e-6 && visible[i] > 0.5;
    }
}
KERNEL(find_missed)
