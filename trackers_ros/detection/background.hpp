// The background model's work on each pixel.
#pragma once

#include "kernel/matrix.hpp"

namespace background {

using Byte = std::uint8_t;

constexpr float SURE = 5.55, LIKELY = 2.85;                // deviations, for a seed and for what joins it
constexpr float DARKEST_SHADOW = 0.5, SHADOW_TINT = 0.05;  // shares of the background's brightness

// Darker than the background, but of its colour.
inline bool is_shadow(const Byte* now, const Byte* usual) {
    float shares[3], tint = 0;
    for (int k = 0; k < 3; ++k) shares[k] = (now[k] + 4.f) / (usual[k] + 4.f);
    float mean = (shares[0] + shares[1] + shares[2]) / 3;
    for (float share : shares) tint = std::max(tint, std::abs(share - mean));
    return mean > DARKEST_SHADOW && mean < 1 && tint < SHADOW_TINT;
}

// Each pixel's greatest `change` of colour, and three masks: what has `changed`, what of that is `likely` an object,
// and what is `sure` to have changed. A change times `trust` times `scale` is in deviations.
inline void compare_to_background(In<Byte> image, In<Byte> expected, In<float> trust, float scale, Out<Byte> change,
                                  Out<Byte> changed, Out<Byte> likely, Out<Byte> sure) {
    const Index count = trust.size();
    const Byte *now = image.block(0, 3 * count), *usual = expected.block(0, 3 * count);
    const float* trusts = trust.block(0, count);
    Byte *changes = change.block(0, count), *moved = changed.block(0, count), *seeds = sure.block(0, count),
         *objects = likely.block(0, count);
    // In loops that are simple enough for the compiler to vectorise.
    auto apart = [&](Index i) -> Byte { return std::max(now[i], usual[i]) - std::min(now[i], usual[i]); };
    for (Index i = 0; i < count; ++i) changes[i] = std::max(std::max(apart(3 * i), apart(3 * i + 1)), apart(3 * i + 2));
    for (Index i = 0; i < count; ++i) {
        float deviations = changes[i] * trusts[i] * scale;
        moved[i] = deviations > LIKELY ? 255 : 0, seeds[i] = deviations > SURE;
    }
    std::fill_n(objects, count, 0);
    for (Index i = 0; i < count; ++i)
        if (moved[i] && !is_shadow(now + 3 * i, usual + 3 * i)) objects[i] = 255;
}
KERNEL(compare_to_background)

// Moves the `scene` and its `variance` towards the image: at `rate` where it shows the background, at `held` where
// objects have `covered` it, and at once where they are `ghosts`.
inline void follow_background(In<Byte> image, In<double> gain, float rate, float held, In<Byte> change,
                              In<Byte> changed, In<Byte> covered, In<Byte> ghosts, Out<float> scene,
                              Out<float> variance) {
    const float back[3] = {float(1 / gain[0]), float(1 / gain[1]), float(1 / gain[2])};
    const bool may_clip = std::max({gain[0], gain[1], gain[2]}) > 1.05;
    const Index count = variance.size();
    const Byte *now = image.block(0, 3 * count), *changes = change.block(0, count), *moved = changed.block(0, count),
               *hidden = covered.block(0, count), *left = ghosts.block(0, count);
    float *colours = scene.block(0, 3 * count), *spreads = variance.block(0, count);
    for (Index i = 0; i < count; ++i, now += 3, colours += 3) {
        bool clipped = may_clip && std::max({now[0], now[1], now[2]}) > 253;
        float share = left[i] ? 1 : hidden[i] ? held : moved[i] ? rate / 4 : clipped ? 0 : rate;
        for (int k = 0; k < 3; ++k) colours[k] += share * (now[k] * back[k] - colours[k]);
    }
    const float rates[2] = {rate / 2, held / 10};
    for (Index i = 0; i < count; ++i) {
        float square = changes[i] * changes[i], most = 16 * spreads[i];
        spreads[i] += rates[hidden[i] > 0] * ((square < most ? square : most) - spreads[i]);
    }
}
KERNEL(follow_background)

}  // namespace background
