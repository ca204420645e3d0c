// Each track's hypotheses, weighed and updated by the box that it took.
#pragma once

#include "estimation/kalman.hpp"
#include "tracking/sightings.hpp"

namespace correction {

constexpr double TAILS = 8;  // degrees of freedom of the likelihood that weighs a track's hypotheses
constexpr double USUAL_SURPRISE = 1.2, GREAT_SURPRISE = 3;  // an edge's squared miss over its variance

inline Square<4> edge_noise(const Box& miss, const Square<4>& spread, Box variances, const Edges& hidden,
                            double nod_variance) {
    for (int edge = 0; edge < 4; ++edge) {
        // An edge that is far off is more likely the detector's slip than the object's move.
        double surprise = squared(miss[edge]) / (spread(edge, edge) + variances[edge] + nod_variance * VERTICAL[edge]);
        variances[edge] *= std::max(1.0, surprise / USUAL_SURPRISE);
        // Some detectors guess a hidden edge, and others stop at what hides it. Then it says nothing.
        if (hidden[edge] && miss[edge] * OUTWARD[edge] < 0 && surprise > GREAT_SURPRISE) variances[edge] = CUT_VARIANCE;
    }
    return diagonal(variances) + outer(VERTICAL) * nod_variance;
}

// `nod` is the change in pitch since the edges were expected, and `elapsed` the seconds since each track's last box.
// Without `update` the states are left to the caller, who gets each box's `noises`.
inline void correct(bool update, double nod, double nod_variance, In<Index> rows, In<Index> best, In<double> elapsed,
                    In<Box> seen_edges, In<Box> variances, In<Edges> hidden, In<Box> edges, In<Jacobian> jacobians,
                    In<Box> expected, In<Square<4>> spreads, Out<State> means, Out<Covariance> covariances,
                    Out<double> weights, Out<Square<4>> noises) {
    Index count = weights.size() / std::max<Index>(expected.size(), 1);
    std::vector<double> fits(count);
    for (Index i = 0; i < rows.size(); ++i) {
        Index track = rows[i], box = best[i];
        Box found = seen_edges[box] + VERTICAL * nod;
        noises[i] = edge_noise(found - expected[track], spreads[track], variances[box], hidden[box], nod_variance);
        for (Index own = 0, at = track * count; own < count; ++own, ++at) {
            Update<4, STATES> sensor(covariances[at], jacobians[at], noises[i]);
            // Boxes that are closer in time than 0.1 s are not separate evidence.
            fits[own] = sensor.precision.log_likelihood(found - edges[at], TAILS) * std::min(elapsed[i] / 0.1, 1.0);
            if (!update) continue;
            means[at] += sensor.change(found - edges[at]);
            means[at][YAW] = wrap(means[at][YAW]);
            covariances[at] = sensor.corrected(covariances[at]);
        }
        reweigh(weights.block(track, count), fits.data(), count);
    }
}
KERNEL(correct)

}  // namespace correction
