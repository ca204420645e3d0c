// Image boxes (left, top, right, bottom): which of them meet, and the one that outlines a solid.
#pragma once

#include "batch.hpp"

inline std::pair<Floats, Floats> box_overlaps(Floats first, Floats second) {
    Input ours("first", first, {4}), theirs("second", second, {4});
    Batch batch{&ours, &theirs};
    auto shared = batch.output({}), ratios = batch.output({});
    batch.each([&](Index i) {
        const double *a = ours[i], *b = theirs[i];
        auto side = [&](int axis) {
            return std::max(std::min(a[axis + 2], b[axis + 2]) - std::max(a[axis], b[axis]), 0.0);
        };
        double both = *shared[i] = side(0) * side(1);
        *ratios[i] = both / ((a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - both + 1e-12);
    });
    return {shared.array, ratios.array};
}

// The second boxes are sorted by their left edges, so that each search looks at a strip and not at all pairs.
inline std::pair<Indices, Indices> intersecting_pairs(Floats first, Floats second) {
    auto ours = single<Vector<4>>("first", first, {ANY, 4}), theirs = single<Vector<4>>("second", second, {ANY, 4});
    const Index count = first.shape(0), others = second.shape(0);
    std::vector<std::int64_t> rows, columns;
    {
        std::optional<py::gil_scoped_release> released;
        if (count > MANY) released.emplace();
        std::vector<std::pair<double, Index>> lefts;
        double widest = 0;
        for (Index i = 0; i < others; ++i) {
            require(std::isfinite(theirs[i][0]), "a box holds NaN or infinity");
            lefts.emplace_back(theirs[i][0], i);
            widest = std::max(widest, theirs[i][2] - theirs[i][0]);
        }
        std::sort(lefts.begin(), lefts.end());
        for (Index row = 0; row < count; ++row) {
            const auto& [left, top, right, bottom] = ours[row].cells;
            auto next = std::lower_bound(lefts.begin(), lefts.end(), std::pair<double, Index>(left - widest, 0));
            for (; next != lefts.end() && next->first <= right; ++next)
                if (const Vector<4>& other = theirs[next->second];
                    other[2] >= left && other[1] <= bottom && other[3] >= top)
                    rows.push_back(row), columns.push_back(next->second);
        }
    }
    return {Indices(rows.size(), rows.data()), Indices(columns.size(), columns.data())};
}

inline std::pair<Floats, Floats> project_solids(Floats states, std::array<Index, 7> columns, Floats vertices,
                                                bool billboard, Floats position, Floats axes, double nearest,
                                                double widest) {
    enum { X, Y, YAW, LENGTH, WIDTH, HEIGHT, ELEVATION };
    Input solids("states", states, {ANY});
    const Index n = solids.item[0], count = vertices.size() / 3;
    for (Index column : columns) require(column >= 0 && column < n, "a column is not among the states");
    require(count > 0, "a solid needs vertices");
    auto shape = single<Vector<3>>("vertices", vertices, {count, 3});
    const Vector<3> camera = *single<Vector<3>>("position", position, {3});
    const Square<3> to_ground = *single<Square<3>>("axes", axes, {3, 3}), to_camera = to_ground.transposed();
    Batch batch{&solids};
    auto edges = batch.output({4}), jacobians = batch.output({4, n});
    std::vector<double> rays(2 * count), depths(count);
    batch.each([&](Index i) {
        auto state = [&](int quantity) { return solids[i][columns[quantity]]; };
        Vector<2> offset = Vector<2>{state(X), state(Y)} - camera.part<2>(0);
        double range = length(offset) + 1e-9, yaw = billboard ? std::atan2(offset[1], offset[0]) : state(YAW);
        double cos = std::cos(yaw), sin = std::sin(yaw);
        Vector<3> size{std::exp(state(LENGTH)), std::exp(state(WIDTH)), std::exp(state(HEIGHT))};
        Vector<3> foot = to_camera * Vector<3>{offset[0], offset[1], state(ELEVATION) * range - camera[2]};
        Square<3> body =
            to_camera * Square<3>{cos * size[0], -sin * size[1], 0, sin * size[0], cos * size[1], 0, 0, 0, size[2]};
        for (Index vertex = 0; vertex < count; ++vertex) {
            Vector<3> point = foot + body * shape[vertex];
            depths[vertex] = std::max(point[2], nearest);
            rays[vertex] = point[0] / depths[vertex], rays[count + vertex] = point[1] / depths[vertex];
        }
        std::fill_n(jacobians[i], 4 * n, 0);
        // Each edge is one vertex's, and moves as that vertex does.
        for (int edge = 0; edge < 4; ++edge) {
            const double* all = &rays[edge % 2 * count];
            Index vertex = (edge < 2 ? std::min_element(all, all + count) : std::max_element(all, all + count)) - all;
            double ray = all[vertex], depth = depths[vertex];
            edges[i][edge] = std::clamp(ray, -widest, widest);
            // Far outside the image the derivatives are huge, and would drown the others in rounding.
            if (std::abs(ray) > widest) continue;
            auto derivative = [&](int quantity) -> double& { return jacobians[i][edge * n + columns[quantity]]; };
            Vector<3> by =
                (to_ground.part<3>(0, edge % 2) - to_ground.part<3>(0, 2) * (depth > nearest ? ray : 0)) * (1 / depth);
            double along = shape[vertex][0] * size[0], across = shape[vertex][1] * size[1];
            double by_along = by[0] * cos + by[1] * sin, by_across = by[1] * cos - by[0] * sin;
            double by_yaw = by_across * along - by_along * across;
            Vector<2> by_position = by.part<2>(0) + offset * (by[2] * state(ELEVATION) / range);
            if (billboard) by_position += Vector<2>{-offset[1], offset[0]} * (by_yaw / squared(range));
            derivative(X) = by_position[0], derivative(Y) = by_position[1], derivative(YAW) = billboard ? 0 : by_yaw;
            derivative(LENGTH) += by_along * along;
            derivative(WIDTH) += by_across * across;
            derivative(HEIGHT) = by[2] * shape[vertex][2] * size[2];
            derivative(ELEVATION) = by[2] * range;
        }
    });
    return {edges.array, jacobians.array};
}
