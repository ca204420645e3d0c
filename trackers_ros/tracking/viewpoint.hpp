// The camera at one moment, and boxes in its pixels and in its rays.
#pragma once

#include "geometry/boxes.hpp"
#include "geometry/lens.hpp"

using Edges = std::array<bool, 4>;

// `axes` are the camera's right, down and forward as columns in the ground-fixed frame.
struct Viewpoint {
    Vector<2> position;
    double height, yaw;
    Square<3> axes;
    double columns, rows;
    Lens lens;

    Box clipped(const Box& box) const { return ::clipped(box, columns, rows); }

    Box edges(const Box& box) const {
        if (!lens.ideal()) return edge_by_edge(box, &Lens::ray);
        Box edges;
        for (int at = 0; at < 4; ++at) edges[at] = (box[at] - lens.centre[at % 2]) / lens.focal[at % 2];
        return edges;
    }
    Box box(const Box& edges) const { return edge_by_edge(edges, &Lens::pixel); }

    // Which edges lie at the image's border, where they say nothing about the object.
    Edges cut(const Box& box) const {
        double margin = std::max(0.005 * columns, 2.0);
        return {box[LEFT] < margin, box[TOP] < margin, columns - margin < box[RIGHT], rows - margin < box[BOTTOM]};
    }

    // The variances of the detector's error at each edge: some pixels, and a share of the box.
    Box edge_variances(const Box& edges) const {
        double least = squared(0.7 / lens.focal[0]);
        double across = least + squared(0.024 * width(edges)), down = least + squared(0.034 * ::height(edges));
        return {across, down, across, down};
    }

private:
    // Carries the middle of each edge through the lens.
    Box edge_by_edge(const Box& box, Vector<2> (Lens::*way)(const Vector<2>&) const) const {
        Box result;
        for (int edge = 0; edge < 4; ++edge) {
            Vector<2> point{(box[LEFT] + box[RIGHT]) / 2, (box[TOP] + box[BOTTOM]) / 2};
            point[edge % 2] = box[edge];
            result[edge] = (lens.*way)(point)[edge % 2];
        }
        return result;
    }
};

// From the vehicle's pose (x, y, heading), and the fields of `Mount`.
inline void place_camera(In<Lens> lens, double columns, double rows, double x, double y, double heading, double height,
                         double pitch, double roll, double yaw, double ahead, double left, Out<Viewpoint> view) {
    Square<3> turned = identity<3>(), rolled = identity<3>();
    turned.set(0, 0, rotation(heading + yaw));
    Square<3> pitched{std::cos(pitch), 0, std::sin(pitch), 0, 1, 0, -std::sin(pitch), 0, std::cos(pitch)};
    rolled.set(1, 1, rotation(roll));
    Square<3> axes = turned * pitched * rolled * Square<3>{0, 0, 1, -1, 0, 0, 0, -1, 0};
    Vector<2> position = Vector<2>{x, y} + rotation(heading) * Vector<2>{ahead, left};
    view[0] = {position, height, heading + yaw, axes, columns, rows, lens[0]};
}
KERNEL(place_camera)
