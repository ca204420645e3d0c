// The greatest value in each cell of a grid over an image.
#pragma once

#include "kernel/matrix.hpp"

inline void strongest_in_cells(In<float> image, Index width, Index columns, Index high, Index wide, Index top,
                               Index left, Out<std::array<Index, 2>> places, Out<double> strengths) {
    require(high > 0 && wide > 0 && left >= 0 && left + columns * wide <= width, "the grid does not fit the image");
    for (Index cell = 0; cell < strengths.size(); ++cell) {
        Index first_row = top + cell / columns * high, first_column = left + cell % columns * wide;
        float best = -INFINITY;
        std::array<Index, 2> place{first_column, first_row};
        for (Index row = first_row; row < first_row + high; ++row) {
            const float* line = image.block(row, width);
            for (Index column = first_column; column < first_column + wide; ++column)
                if (line[column] > best) {
                    best = line[column];
                    place = {column, row};
                }
        }
        places[cell] = place;
        strengths[cell] = best;
    }
}
KERNEL(strongest_in_cells)
