// How often boxes are found again, by their score.
#pragma once

#include "kernel/matrix.hpp"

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
