// A track's hypotheses: for each guess at its heading, a standing and a moving one.
#pragma once

#include "tracking/layout.hpp"

constexpr double LEAST_WEIGHT = 1e-6;  // so that a guess that was wrong for long can still come back

inline void hold_still(State& mean, Covariance& covariance) {
    mean.set(RATES, 0, Vector<3>{});
    covariance.set(RATES, 0, Matrix<3, STATES>{});
    covariance.set(0, RATES, Matrix<STATES, 3>{});
}

// The index of the standing hypothesis of the likeliest heading, for one of so many `tracks`.
inline Index likeliest(In<double> weights, Index track, Index tracks) {
    Index count = weights.size() / tracks, best = track * count;
    for (Index i = best; i < (track + 1) * count; i += MODES)
        if (weights[i] + weights[i + 1] > weights[best] + weights[best + 1]) best = i;
    return best;
}

inline void take_leading(Index tracks, In<Index> rows, In<State> means, In<Covariance> covariances, In<double> weights,
                         Out<State> chosen_means, Out<Covariance> chosen_covariances, Out<double> chosen_weights) {
    for (Index i = 0; i < rows.size(); ++i) {
        Index best = likeliest(weights, rows[i], tracks);
        for (Index mode : {STANDING, MOVING}) {
            Index from = best + mode, to = i * MODES + mode;
            chosen_means[to] = means[from];
            chosen_covariances[to] = covariances[from];
            chosen_weights[to] = weights[from] / (weights[best] + weights[best + 1]);
        }
    }
}
KERNEL(take_leading)

// One track's `count` weights after evidence.
inline void reweigh(double* weights, const double* log_likelihoods, Index count) {
    double most = *std::max_element(log_likelihoods, log_likelihoods + count), total = 0, floored = 0;
    for (Index i = 0; i < count; ++i) total += weights[i] = weights[i] * std::exp(log_likelihoods[i] - most) + 1e-300;
    for (Index i = 0; i + 1 < count; i += MODES) {
        double heading = weights[i] + weights[i + 1], share = std::max(heading / total, LEAST_WEIGHT);
        weights[i] = weights[i] / heading * share;
        weights[i + 1] = weights[i + 1] / heading * share;
        floored += share;
    }
    for (Index i = 0; i < count; ++i) weights[i] /= floored;
}

inline void reweigh_tracks(Index count, In<double> log_likelihoods, Out<double> weights) {
    for (Index track = 0; track < weights.size() / count; ++track)
        reweigh(weights.block(track, count), log_likelihoods.block(track, count), count);
}
KERNEL(reweigh_tracks)

// The IMM's mixing, by the chance that a standing object `starts`, and that a moving one which is nearly still stops.
// `speeds` is 1 for those of the three rates that make up the speed. `starting` are the rates' deviations on
// leaving a standstill.
inline void interact(double starts, double stop_exponent, In<double> speeds, In<double> starting, In<State> means,
                     In<Covariance> covariances, In<double> weights, Out<State> mixed_means,
                     Out<Covariance> mixed_covariances, Out<double> mixed_weights) {
    for (Index i = 0; i < weights.size(); i += MODES) {
        State mean[] = {means[i], means[i + 1]};
        Covariance covariance[] = {covariances[i], covariances[i + 1]};
        double square = 0, variance = 0;
        for (int rate = 0, at = RATES; rate < 3; ++rate, ++at) {
            covariance[STANDING](at, at) = squared(starting[rate]);
            square += speeds[rate] * squared(mean[MOVING][at]);
            variance += speeds[rate] * covariance[MOVING](at, at);
        }
        variance /= speeds[0] + speeds[1] + speeds[2];
        double stillness = std::exp(-square / (2 * (variance + 0.25))) / std::sqrt(1 + variance / 0.25);
        double stops = -std::expm1(-stop_exponent * stillness);
        // Put both headings on one turn of the circle, so that they can be averaged.
        mean[STANDING][YAW] = mean[MOVING][YAW] + wrap(mean[STANDING][YAW] - mean[MOVING][YAW]);
        Covariance apart = outer(mean[MOVING] - mean[STANDING]);
        for (Index mode : {STANDING, MOVING}) {
            double stood = weights[i] * (mode == STANDING ? 1 - starts : starts) + 1e-300;
            double moved = weights[i + 1] * (mode == STANDING ? stops : 1 - stops) + 1e-300;
            double share = moved / (stood + moved), other = stood / (stood + moved);
            State& mixed = mixed_means[i + mode] = mean[STANDING] * other + mean[MOVING] * share;
            Covariance& spread = mixed_covariances[i + mode];
            for (int cell = 0; cell < STATES * STATES; ++cell)
                spread[cell] =
                    other * covariance[STANDING][cell] + share * (covariance[MOVING][cell] + other * apart[cell]);
            if (mode == STANDING) hold_still(mixed, spread);
            mixed_weights[i + mode] = stood + moved;
        }
    }
}
KERNEL(interact)

// Our own pose, and the covariance of our (forward, left, yaw rate).
struct OwnMotion {
    Vector<2> position;
    double yaw;
    Square<3> covariance;

    // The covariance of the velocity that a ground-fixed place seems to have by that error.
    Square<2> doubt_at(const Vector<2>& place, const Square<2>& turn) const {
        Vector<2> arm = place - position;
        return mapped(Matrix<2, 3>{turn[0], turn[1], -arm[1], turn[2], turn[3], arm[0]}, covariance);
    }
};

// After a prediction: the standing stay still, and all get `scale` times the doubt about our own motion.
inline void settle(In<OwnMotion> own, double scale, Out<State> means, Out<Covariance> covariances) {
    Square<2> turn = rotation(own[0].yaw);
    for (Index i = 0; i < means.size(); ++i) {
        if (i % MODES == STANDING) hold_still(means[i], covariances[i]);
        covariances[i].add(POSITION, POSITION, own[0].doubt_at(means[i].part<2>(POSITION), turn) * scale);
    }
}
KERNEL(settle)

// Which headings have not run away from us, at (x, y), in either mode. Gives whether all are so.
inline bool find_sound(double x, double y, In<State> means, In<Covariance> covariances, Out<bool> sound) {
    constexpr double FARTHEST = 1000, LARGEST = 4;  // m, and the log of m
    bool all = true;
    for (Index i = 0; i < means.size(); ++i) {
        bool holds = std::abs(means[i][POSITION] - x) < FARTHEST && std::abs(means[i][POSITION + 1] - y) < FARTHEST;
        for (int at = 0; at < STATES; ++at) holds &= covariances[i](at, at) < squared(FARTHEST);
        for (int at = SIZE; at < RISE; ++at) holds &= std::abs(means[i][at]) < LARGEST;
        sound[i / MODES] = holds && (i % MODES == STANDING || sound[i / MODES]);
        all &= holds;
    }
    return all;
}
KERNEL(find_sound)
