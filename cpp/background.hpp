// The background model's work on each pixel. The loops are kept simple, so that the compiler vectorises them.
#pragma once

#include "batch.hpp"

namespace background {

using Byte = std::uint8_t;

// Darker than the background, but of its colour.
inline bool is_shadow(const Byte* now, const Byte* usual, float darkest, float most_tint) {
    float shares[3], tint = 0;
    for (int k = 0; k < 3; ++k) shares[k] = (now[k] + 4.f) / (usual[k] + 4.f);
    float mean = (shares[0] + shares[1] + shares[2]) / 3;
    for (float share : shares) tint = std::max(tint, std::abs(share - mean));
    return mean > darkest && mean < 1 && tint < most_tint;
}

inline Bytes shadows(Bytes image, Bytes expected, Bytes candidates, float darkest, float tint) {
    Shape size = Items("candidates", candidates, {ANY, ANY}).item, colour{size[0], size[1], 3};
    const Byte *now = single<Byte>("image", image, colour), *usual = single<Byte>("expected", expected, colour);
    const Byte* asked = candidates.data();
    Output<Byte> mask(size, {});
    py::gil_scoped_release released;
    for (Index i = 0; i < size[0] * size[1]; ++i)
        mask.data[i] = asked[i] && is_shadow(now + 3 * i, usual + 3 * i, darkest, tint) ? 255 : 0;
    return std::move(mask.array);
}

}  // namespace background
