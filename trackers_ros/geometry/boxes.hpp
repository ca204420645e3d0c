// Image boxes, as (left, top, right, bottom), and finding neighbours among thousands of them.
#pragma once

#include "kernel/matrix.hpp"

using Box = Vector<4>;
enum Edge { LEFT, TOP, RIGHT, BOTTOM };

inline double width(const Box& box) { return box[RIGHT] - box[LEFT]; }
inline double height(const Box& box) { return box[BOTTOM] - box[TOP]; }
inline double area(const Box& box) { return width(box) * height(box); }

inline Box clipped(Box box, double columns, double rows) {
    for (int edge = 0; edge < 4; ++edge) box[edge] = std::clamp(box[edge], 0.0, edge % 2 ? rows : columns);
    return box;
}

inline double shared_area(const Box& first, const Box& second) {
    double across = std::min(first[RIGHT], second[RIGHT]) - std::max(first[LEFT], second[LEFT]);
    double down = std::min(first[BOTTOM], second[BOTTOM]) - std::max(first[TOP], second[TOP]);
    return across > 0 && down > 0 ? across * down : 0;
}

// Intersection over union.
inline double overlap(const Box& first, const Box& second) {
    double shared = shared_area(first, second);
    return shared ? shared / (area(first) + area(second) - shared + 1e-12) : 0;
}

// Boxes in the order of their left edges, so that a search looks at a strip of the image and not at all pairs.
class Crowd {
    std::vector<std::pair<double, Index>> lefts;
    double widest = 0;

public:
    explicit Crowd(In<Box> boxes) {
        for (Index i = 0; i < boxes.size(); ++i) {
            require(std::isfinite(boxes[i][LEFT]), "a box holds NaN or infinity");
            lefts.emplace_back(boxes[i][LEFT], i);
            widest = std::max(widest, width(boxes[i]));
        }
        std::sort(lefts.begin(), lefts.end());
    }
    template <class Visit> void each_with_left_between(double least, double most, Visit visit) const {
        auto next = std::lower_bound(lefts.begin(), lefts.end(), std::pair<double, Index>(least, 0));
        for (; next != lefts.end() && next->first <= most; ++next) visit(next->second);
    }
    // All that come within `margin` of the box, and some more.
    template <class Visit> void each_near(const Box& box, double margin, Visit visit) const {
        each_with_left_between(box[LEFT] - margin - widest, box[RIGHT] + margin, visit);
    }
};

inline void greatest_overlaps(In<Box> boxes, In<Box> others, Out<double> greatest) {
    Crowd crowd(others);
    for (Index i = 0; i < boxes.size(); ++i) {
        greatest[i] = 0;
        crowd.each_near(boxes[i], 0,
                        [&](Index other) { greatest[i] = std::max(greatest[i], overlap(boxes[i], others[other])); });
    }
}
KERNEL(greatest_overlaps)
