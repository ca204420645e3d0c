// The one-to-one pairing of least total cost, by shortest augmenting paths over the allowed pairs alone.
// SciPy has this too, but importing it takes a third of a node's start.
#pragma once

#include <queue>

#include "batch.hpp"

inline Indices assign(Indices rows, Indices columns, Floats costs, Index row_count, double miss_cost) {
    const Index pairs = costs.size();
    auto row_of = single<std::int64_t>("rows", rows, {pairs}),
         column_of = single<std::int64_t>("columns", columns, {pairs});
    const double* cost_of = costs.data();
    Output<std::int64_t> result({row_count}, {});
    py::gil_scoped_release released;
    std::int64_t* chosen = result.data;
    std::fill_n(chosen, row_count, -1);
    std::vector<std::vector<std::pair<Index, double>>> options(row_count);
    Index real = 0;
    for (Index i = 0; i < pairs; ++i) {
        require(row_of[i] >= 0 && row_of[i] < row_count && column_of[i] >= 0, "a pair's index is out of range");
        if (cost_of[i] < miss_cost) options[row_of[i]].emplace_back(column_of[i], cost_of[i]);
        real = std::max<Index>(real, column_of[i] + 1);
    }
    // Each row has a column of its own, after the real ones, that stands for going without.
    Shape owners(real + row_count, -1), came_from(owners.size()), reached, settled;
    std::vector<double> row_prices(row_count), prices(owners.size()), distances(owners.size(), INFINITY);
    for (Index newcomer = 0; newcomer < row_count; ++newcomer) {
        options[newcomer].emplace_back(real + newcomer, miss_cost);
        using Entry = std::pair<double, Index>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> frontier;
        std::int64_t column = -1;
        double distance = 0;
        for (Index row = newcomer; row >= 0; row = owners[column]) {
            for (auto [option, cost] : options[row]) {
                double further = distance + cost - row_prices[row] - prices[option];
                if (row != newcomer) further = std::max(further, distance);  // rounding must not reopen a column
                if (!(further < distances[option])) continue;
                distances[option] = further;
                came_from[option] = row;
                reached.push_back(option);
                frontier.emplace(further, option);
            }
            do {
                require(!frontier.empty(), "the costs hold NaN or infinity");
                std::tie(distance, column) = frontier.top();
                frontier.pop();
            } while (distance > distances[column]);
            settled.push_back(column);
        }
        row_prices[newcomer] += distance;
        for (Index each : std::exchange(settled, {})) {
            if (owners[each] >= 0) row_prices[owners[each]] += distance - distances[each];
            prices[each] -= distance - distances[each];
        }
        while (column >= 0) {
            owners[column] = came_from[column];
            std::swap(column, chosen[owners[column]]);
        }
        for (Index each : std::exchange(reached, {})) distances[each] = INFINITY;
    }
    std::replace_if(chosen, chosen + row_count, [&](Index column) { return column >= real; }, -1);
    return std::move(result.array);
}
