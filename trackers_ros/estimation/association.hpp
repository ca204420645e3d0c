// The one-to-one pairing of least total cost, by shortest augmenting paths over the allowed pairs alone.
#pragma once

#include <functional>
#include <limits>
#include <queue>

#include "kernel/matrix.hpp"

struct Pair {
    double track, detection, cost;
};

// Gives each track's detection, or -1. `pairs` are in the order of their tracks.
inline void assign(In<Pair> pairs, Index detections, double miss_cost, Out<Index> chosen) {
    constexpr double UNREACHED = std::numeric_limits<double>::infinity();
    // Each track has a column of its own, after the detections', that stands for going without.
    Index tracks = chosen.size(), columns = detections + tracks;
    std::vector<Index> starts(tracks + 1), owners(columns, -1), came_from(columns), reached, settled;
    for (Index i = 0; i < pairs.size(); ++i) ++starts.at(Index(pairs[i].track) + 1);
    for (Index track = 0; track < tracks; ++track) {
        starts[track + 1] += starts[track];
        chosen[track] = -1;
    }
    std::vector<double> track_prices(tracks), prices(columns), distances(columns, UNREACHED);

    for (Index newcomer = 0; newcomer < tracks; ++newcomer) {
        using Entry = std::pair<double, Index>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> frontier;
        Index column = -1;
        double distance = 0;
        for (Index track = newcomer; track >= 0; track = owners[column]) {
            auto offer = [&](Index option, double cost) {
                double further = distance + cost - track_prices[track] - prices.at(option);
                if (track != newcomer) further = std::max(further, distance);  // rounding must not reopen a column
                if (further < distances[option]) {
                    distances[option] = further;
                    came_from[option] = track;
                    reached.push_back(option);
                    frontier.emplace(further, option);
                }
            };
            offer(detections + track, miss_cost);
            for (Index i = starts[track]; i < starts[track + 1]; ++i)
                if (pairs[i].cost < miss_cost) offer(Index(pairs[i].detection), pairs[i].cost);
            do {
                require(!frontier.empty(), "the costs hold NaN or infinity");
                std::tie(distance, column) = frontier.top();
                frontier.pop();
            } while (distance > distances[column]);
            settled.push_back(column);
        }
        track_prices[newcomer] += distance;
        for (Index each : settled) {
            if (owners[each] >= 0) track_prices[owners[each]] += distance - distances[each];
            prices[each] -= distance - distances[each];
        }
        while (column >= 0) {
            owners[column] = came_from[column];
            std::swap(column, chosen[owners[column]]);
        }
        for (Index each : reached) distances[each] = UNREACHED;
        reached.clear();
        settled.clear();
    }
    for (Index track = 0; track < tracks; ++track)
        if (chosen[track] >= detections) chosen[track] = -1;
}
KERNEL(assign)
