// Colour histograms under Epanechnikov's kernel, and the climb to where one is most like a model.
#pragma once

#include "kernel/matrix.hpp"

namespace mean_shift {

using Histogram = Vector<512>;  // eight levels of each colour, or 32 of grey

// A window of `columns` by `rows` samples, both odd, as bins.
struct Window {
    Index columns, rows;
    std::vector<int> bins;

    Window(In<std::uint8_t> samples, Index columns, Index rows) : columns(columns), rows(rows), bins(columns * rows) {
        bool grey = samples.size() == columns * rows;
        for (Index i = 0; i < columns * rows; ++i) {
            const std::uint8_t* sample = samples.block(i, grey ? 1 : 3);
            bins[i] = grey ? sample[0] >> 3 : (sample[0] >> 5) * 64 + (sample[1] >> 5) * 8 + (sample[2] >> 5);
        }
    }

    // Each sample within `radius` of a place, with its bin and the kernel's weight. Places count from the middle.
    template <class Visit> void each_near(const Vector<2>& place, double radius, Visit visit) const {
        for (Index row = 0; row < rows; ++row) {
            double y = row - rows / 2, down = squared(y - place[1]);
            for (Index column = 0; column < columns && down < squared(radius); ++column) {
                double x = column - columns / 2, weight = squared(radius) - down - squared(x - place[0]);
                if (weight > 0) visit(Vector<2>{x, y}, bins[row * columns + column], weight);
            }
        }
    }

    Histogram histogram(const Vector<2>& place, double radius) const {
        Histogram shares{};
        double total = 0;
        each_near(place, radius, [&](const Vector<2>&, int bin, double weight) {
            shares[bin] += weight;
            total += weight;
        });
        return shares * (1 / total);
    }
};

inline void colour_histogram(In<std::uint8_t> samples, Index radius, Out<Histogram> shares) {
    shares[0] = Window(samples, 2 * radius + 1, 2 * radius + 1).histogram({}, radius);
}
KERNEL(colour_histogram)

// Moves `place` by at most `across` and `down` samples, and gives what is `seen` there.
inline void shift_to_colours(In<std::uint8_t> samples, Index radius, Index across, Index down, In<Histogram> model,
                             Out<Vector<2>> place, Out<Histogram> seen) {
    Window window(samples, 2 * (radius + across) + 1, 2 * (radius + down) + 1);
    for (int round = 0; round < 15; ++round) {
        const Histogram& shares = seen[0] = window.histogram(place[0], radius);
        // This kernel's slope is constant, so the step is to the weighted mean under it.
        Vector<2> sum{}, before = place[0];
        double total = 0;
        window.each_near(before, radius, [&](const Vector<2>& sample, int bin, double) {
            double weight = std::sqrt(model[0][bin] / (shares[bin] + 1e-12));
            sum += sample * weight;
            total += weight;
        });
        if (!total) return;
        place[0] = {std::clamp<double>(sum[0] / total, -across, across),
                    std::clamp<double>(sum[1] / total, -down, down)};
        if (std::max(std::abs(place[0][0] - before[0]), std::abs(place[0][1] - before[1])) < 0.05) return;
    }
}
KERNEL(shift_to_colours)

}  // namespace mean_shift
