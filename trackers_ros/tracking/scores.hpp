// How often boxes are found again, by their score.
#pragma once

#include "kernel/matrix.hpp"

constexpr double RECURS_IF_FALSE = 0.62, RECURS_IF_REAL = 0.99;

// At first a score is taken at a little over its face value.
inline void first_recurrence(Out<double> recurrence) {
    for (Index level = 0; level < recurrence.size(); ++level)
        recurrence[level] =
            RECURS_IF_FALSE + (RECURS_IF_REAL - RECURS_IF_FALSE) * std::pow(level / (recurrence.size() - 1.0), 0.6);
}
KERNEL(first_recurrence)

// Running means over about `memory` boxes, at levels of score that are evenly spread from 0 to 1.
inline void learn_recurrence(double memory, In<double> scores, In<bool> tested, In<bool> missed, Out<double> counts,
                             Out<double> recurrence) {
    for (Index level = 0; level < counts.size(); ++level) {
        double count = std::min(counts[level], memory), surplus = 0;
        for (Index i = 0; i < scores.size(); ++i) {
            double share = tested[i] * std::max(1 - std::abs(scores[i] * (counts.size() - 1) - level), 0.0);
            count += share;
            surplus += share * (!missed[i] - recurrence[level]);
        }
        counts[level] = count;
        recurrence[level] += surplus / count;
    }
}
KERNEL(learn_recurrence)

// The log odds that boxes with these scores are real. A higher score is never worth less.
inline void score_odds(In<double> recurrence, In<double> scores, Out<double> odds) {
    const double* rates = recurrence.block(0, recurrence.size());
    for (Index i = 0; i < scores.size(); ++i) {
        double place = scores[i] * (recurrence.size() - 1);
        Index level = std::clamp<Index>(place, 0, recurrence.size() - 2);
        double low = *std::max_element(rates, rates + level + 1), high = std::max(low, rates[level + 1]);
        double rate = low + (high - low) * (place - level);
        double real = std::clamp((rate - RECURS_IF_FALSE) / (RECURS_IF_REAL - RECURS_IF_FALSE), 0.1, 0.97);
        odds[i] = std::log(real / (1 - real));
    }
}
KERNEL(score_odds)
