// Which of a detector's boxes can be used at all.
#pragma once

#include "geometry/boxes.hpp"

// Cuts boxes to the image and scores to [0, 1], in place. Gives how many are `sound`.
inline Index cut_to_image(double columns, double rows, Out<Box> boxes, Out<double> scores, Out<bool> sound) {
    Index count = 0;
    for (Index i = 0; i < boxes.size(); ++i) {
        bool finite = std::isfinite(scores[i]);
        for (double edge : boxes[i].cells) finite &= std::isfinite(edge);
        boxes[i] = clipped(boxes[i], columns, rows);
        scores[i] = std::clamp(scores[i], 0.0, 1.0);
        count += sound[i] = finite && width(boxes[i]) >= 2 && height(boxes[i]) >= 2;
    }
    return count;
}
KERNEL(cut_to_image)
