// The image box as a measurement of a solid box on the road. Edges are in rays.
#pragma once

#include "tracking/hypotheses.hpp"
#include "tracking/viewpoint.hpp"

using Jacobian = Matrix<4, STATES>;

constexpr Box OUTWARD{-1, -1, 1, 1};
constexpr Box VERTICAL{0, 1, 0, 1};  // what a nod of the camera moves

// A detector's box is tight, and vehicles are no bricks: each ring of four points has its share of the length and
// the width, and its height. They are the tyres, the bumpers, the flanks and the roof.
constexpr double RINGS[4][3] = {{0.8, 0.98, 0}, {1, 0.75, 0.3}, {0.85, 1, 0.45}, {0.75, 0.75, 1}};
constexpr double NEAREST_CORNER = 0.3;  // m; a corner behind the camera is held here, far outside the image
constexpr double WIDEST_RAY = 8;

// A state's edges and their derivatives. A `round_shape` is as wide from every side, as a person is.
struct Projection {
    Box edges;
    Jacobian jacobian{};

    Projection(const State& state, const Viewpoint& view, bool round_shape) {
        Vector<2> offset = state.part<2>(POSITION) - view.position;
        double distance = length(offset) + 1e-9, yaw = round_shape ? std::atan2(offset[1], offset[0]) : state[YAW];
        double cos = std::cos(yaw), sin = std::sin(yaw), wide = std::exp(state[SIZE + 1]),
               high = std::exp(state[SIZE + 2]);
        double lengthy = round_shape ? wide / 2 : std::exp(state[SIZE]);
        Square<3> to_camera = view.axes.transposed();
        Vector<3> foot = to_camera * Vector<3>{offset[0], offset[1], state[RISE] * distance - view.height};
        Vector<3> ahead = to_camera * Vector<3>{cos, sin, 0}, left = to_camera * Vector<3>{-sin, cos, 0};
        Vector<3> upward = to_camera.part<3>(0, 2);

        struct Corner {
            double along, across, up, depth;
        } corners[16];
        double rays[2][16];
        for (int i = 0; i < 16; ++i) {
            const double* ring = RINGS[i / 4];
            double along = (i % 4 % 3 ? -0.5 : 0.5) * ring[0] * lengthy,
                   across = (i % 4 < 2 ? 0.5 : -0.5) * ring[1] * wide;
            Vector<3> point = foot + ahead * along + left * across + upward * (ring[2] * high);
            corners[i] = {along, across, ring[2] * high, std::max(point[2], NEAREST_CORNER)};
            rays[0][i] = point[0] / corners[i].depth;
            rays[1][i] = point[1] / corners[i].depth;
        }
        // Each edge is one corner's, and moves as that corner does.
        for (int edge = 0; edge < 4; ++edge) {
            const double* all = rays[edge % 2];
            const double* ray = edge < 2 ? std::min_element(all, all + 16) : std::max_element(all, all + 16);
            const Corner& corner = corners[ray - all];
            edges[edge] = std::clamp(*ray, -WIDEST_RAY, WIDEST_RAY);
            // Far outside the image the derivatives are huge, and would drown the others in rounding.
            if (std::abs(*ray) > WIDEST_RAY) continue;
            double foreshortening = corner.depth > NEAREST_CORNER ? *ray : 0;
            Vector<3> by =
                (view.axes.part<3>(0, edge % 2) - view.axes.part<3>(0, 2) * foreshortening) * (1 / corner.depth);
            double by_along = by[0] * cos + by[1] * sin, by_across = by[1] * cos - by[0] * sin;
            double by_yaw = by_across * corner.along - by_along * corner.across;
            Vector<2> by_position = by.part<2>(0) + offset * (by[2] * state[RISE] / distance);
            if (round_shape)
                by_position += Vector<2>{-offset[1], offset[0]} * (by_yaw / squared(distance));
            else
                jacobian(edge, YAW) = by_yaw;
            jacobian.set(edge, POSITION, by_position.transposed());
            jacobian(edge, SIZE + 1) = by_across * corner.across;
            jacobian(edge, SIZE + round_shape) += by_along * corner.along;
            jacobian(edge, SIZE + 2) = by[2] * corner.up;
            jacobian(edge, RISE) = by[2] * distance;
        }
    }
};

// The edges of each hypothesis with their derivatives, and those that each track expects of them all.
inline void expect_edges(In<Viewpoint> view, bool round_shape, In<State> means, In<Covariance> covariances,
                         In<double> weights, Out<Box> edges, Out<Jacobian> jacobians, Out<Box> expected,
                         Out<Square<4>> spreads) {
    Index count = weights.size() / std::max<Index>(expected.size(), 1);
    std::vector<Square<4>> own(count);
    for (Index track = 0; track < expected.size(); ++track) {
        for (Index i = track * count; i < (track + 1) * count; ++i) {
            Projection seen(means[i], view[0], round_shape);
            edges[i] = seen.edges;
            jacobians[i] = seen.jacobian;
            own[i % count] = mapped(seen.jacobian, covariances[i]);
        }
        Gaussian<4> all = merged(edges.block(track, count), own.data(), weights.block(track, count), count);
        expected[track] = all.mean;
        spreads[track] = all.covariance;
    }
}
KERNEL(expect_edges)

// Each track's box under its likeliest heading, cut to the image.
inline void leading_boxes(In<Viewpoint> view, bool round_shape, In<State> means, In<double> weights, Out<Box> boxes) {
    for (Index track = 0; track < boxes.size(); ++track) {
        Index standing = likeliest(weights, track, boxes.size());
        double moves = weights[standing + MOVING] / (weights[standing] + weights[standing + MOVING]);
        Box edges = Projection(means[standing], view[0], round_shape).edges * (1 - moves) +
                    Projection(means[standing + MOVING], view[0], round_shape).edges * moves;
        boxes[track] = view[0].clipped(view[0].box(edges));
    }
}
KERNEL(leading_boxes)
