// How sure we are that a track exists, and of its class.
#pragma once

#include "kernel/matrix.hpp"

namespace lives {

constexpr int UNKNOWN = 0, CLASSES = 7;  // as in detections.py
constexpr double CONFIRMED = 0.68, ENDED = 0.03, DETECTION_PROBABILITY = 0.7;
constexpr double BIRTH_ODDS = -0.7, RUN_ODDS = 0.3,
                 RUN_WEIGHT = 1.8;    // log odds: a first box is doubted, and a run counts for more
constexpr double ODDS_KEPT = 0.6;     // of the old odds, at each sighting
constexpr double CLASS_MARGIN = 1.5;  // by which another class must lead before it takes over
using Votes = std::array<double, CLASSES>;

inline double probability(double log_odds) { return 1 / (1 + std::exp(-std::clamp(log_odds, -60.0, 60.0))); }
inline double log_odds(double probability) {
    return std::log(std::max(probability, 1e-30) / std::max(1 - probability, 1e-30));
}
inline void vote(Votes& votes, Index kind, double score) { votes.at(kind) += score * (kind == UNKNOWN ? 0.3 : 1); }

inline void begin_lives(In<Index> classes, In<double> scores, In<double> evidence, Out<Votes> votes,
                        Out<double> existence, Out<bool> confirmed) {
    for (Index i = 0; i < classes.size(); ++i) {
        vote(votes[i], classes[i], scores[i]);
        existence[i] = probability(BIRTH_ODDS + evidence[i]);
        confirmed[i] = existence[i] > CONFIRMED;
    }
}
KERNEL(begin_lives)

inline void miss(In<bool> missed, In<double> visibility, double weight, double duration, Out<double> existence) {
    // A detector's misses come in runs, so frames closer than 0.1 s are not separate evidence.
    double share = std::min(duration / 0.1, 1.0);
    for (Index i = 0; i < missed.size(); ++i)
        if (missed[i])
            existence[i] = probability(log_odds(existence[i]) +
                                       std::log1p(-DETECTION_PROBABILITY * weight * visibility[i]) * share);
}
KERNEL(miss)

inline void hit(In<Index> rows, In<Index> seen_classes, In<double> seen_scores, In<double> evidence, double time,
                Out<Index> classes, Out<Votes> votes, Out<double> scores, Out<double> existence, Out<bool> confirmed,
                Out<double> seen) {
    for (Index i = 0; i < rows.size(); ++i) {
        Index row = rows[i];
        // A detector that takes a post for a person does so in every frame, so sightings do not simply add up: the
        // odds approach those of a long run of boxes like this one.
        double odds = log_odds(existence[row]), kept = std::pow(ODDS_KEPT, std::min((time - seen[row]) / 0.1, 2.0));
        existence[row] = probability(odds + (RUN_WEIGHT * evidence[i] + RUN_ODDS - odds) * (1 - kept));
        confirmed[row] |= existence[row] > CONFIRMED;
        scores[row] = seen_scores[i];
        seen[row] = time;
        vote(votes[row], seen_classes[i], seen_scores[i]);
        auto most = std::max_element(votes[row].begin(), votes[row].end());
        if (*most > CLASS_MARGIN * votes[row].at(classes[row])) classes[row] = most - votes[row].begin();
    }
}
KERNEL(hit)

// Gives the rows of those that go on.
inline std::vector<Index> going_on(double time, double max_coast, In<double> seen, In<double> existence) {
    std::vector<Index> rows;
    for (Index i = 0; i < seen.size(); ++i)
        if (time - seen[i] <= max_coast + 1e-6 && existence[i] > ENDED) rows.push_back(i);
    return rows;
}
KERNEL(going_on)

}  // namespace lives
