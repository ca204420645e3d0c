// Colour histograms under Epanechnikov's kernel, and the climb to where one is most like a model.
#pragma once

#include "batch.hpp"

namespace mean_shift {

using Histogram = Vector<512>;  // eight levels of each colour, or 32 of grey

// A window of `columns` by `rows` samples, both odd, as bins.
struct Window {
    Index columns, rows;
    std::vector<int> bins;

    explicit Window(const Bytes& samples) {
        bool grey = samples.ndim() == 2;
        const auto* sample = single<std::uint8_t>("window", samples, grey ? Shape{ANY, ANY} : Shape{ANY, ANY, 3});
        rows = samples.shape(0), columns = samples.shape(1);
        for (Index i = 0; i < columns * rows; ++i, sample += grey ? 1 : 3)
            bins.push_back(grey ? sample[0] >> 3 : (sample[0] >> 5) * 64 + (sample[1] >> 5) * 8 + (sample[2] >> 5));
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

inline Floats colour_histogram(Bytes window, double radius) {
    return Floats(512, Window(window).histogram({}, radius).cells);
}

inline std::pair<Floats, Floats> climb(Bytes window, Floats model, Index radius, int iterations, double tolerance) {
    const Window samples(window);
    const Histogram& wanted = *single<Histogram>("model", model, {512});
    const double across = samples.columns / 2 - radius, down = samples.rows / 2 - radius;
    require(across >= 0 && down >= 0, "the window is smaller than the kernel");
    Vector<2> place{};
    Histogram shares{};
    for (int round = 0; round < iterations; ++round) {
        shares = samples.histogram(place, radius);
        // This kernel's slope is constant, so the step is to the weighted mean under it.
        Vector<2> sum{}, before = place;
        double total = 0;
        samples.each_near(before, radius, [&](const Vector<2>& sample, int bin, double) {
            double weight = std::sqrt(wanted[bin] / (shares[bin] + 1e-12));
            sum += sample * weight;
            total += weight;
        });
        if (total) place = {std::clamp(sum[0] / total, -across, across), std::clamp(sum[1] / total, -down, down)};
        if (std::max(std::abs(place[0] - before[0]), std::abs(place[1] - before[1])) < tolerance) break;
    }
    return {Floats(2, place.cells), Floats(512, shares.cells)};
}

}  // namespace mean_shift
