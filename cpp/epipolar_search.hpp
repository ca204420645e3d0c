// Finding patches of one image along their epipolar lines in another.
#pragma once

#include "batch.hpp"

namespace epipolar {

constexpr int ALONG = 7, ACROSS = 3, MOST_STEPS = 96, LENGTH = MOST_STEPS + ALONG;
constexpr float SPACING = 1.5f;  // px between the patch's rows

struct Grey {
    const std::uint8_t* data;
    int rows, columns;

    bool holds(float x, float y) const { return x >= 0 && y >= 0 && x < columns - 1.01f && y < rows - 1.01f; }

    // Bilinear samples at places inside the image. Apart from the fetching, the loops can be vectorised.
    void sample(const float* x, const float* y, int count, float* values) const {
        int starts[LENGTH], corners[LENGTH];
        for (int k = 0; k < count; ++k) starts[k] = int(y[k]) * columns + int(x[k]);
        for (int k = 0; k < count; ++k) {
            const std::uint8_t *top = data + starts[k], *bottom = top + columns;
            corners[k] = (top[0] | top[1] << 8) | std::uint32_t(bottom[0] | bottom[1] << 8) << 16;
        }
        for (int k = 0; k < count; ++k) {
            const float a = corners[k] & 255, b = corners[k] >> 8 & 255, c = corners[k] >> 16 & 255;
            const float d = corners[k] >> 24 & 255, right = x[k] - int(x[k]), upper = a + right * (b - a);
            values[k] = upper + (y[k] - int(y[k])) * (c + right * (d - c) - upper);
        }
    }
};

inline Grey grey(const char* name, const Bytes& image) {
    single<std::uint8_t>(name, image, {ANY, ANY});
    return {image.data(), int(image.shape(0)), int(image.shape(1))};
}

// The match's inverse depth, its pixels for a unit of that, its correlation, the best rival's, and the peak's
// curvature.
inline Vector<5> search(const Grey& image, const Grey& other, const Vector<2>& pixel, const Square<3>& homography,
                        const Vector<3>& epipole, const Vector<2>& span) {
    const Vector<3> far = homography * Vector<3>{pixel[0], pixel[1], 1};
    if (!(far[2] > 1e-6)) return {};
    // The line is start + slope * t, and a surface there appears 1 - shrink * t times its size in `image`.
    const Vector<2> start = far.part<2>(0) * (1 / far[2]);
    const Vector<2> slope = (epipole.part<2>(0) - start * epipole[2]) * (1 / far[2]);
    const double shrink = epipole[2] / far[2], rate = length(slope);
    if (!(rate > 1e-9 && 1 + shrink * span[0] > 0.1)) return {};
    const double unit_x = slope[0] / rate, unit_y = slope[1] / rate, ratio = 1 - shrink / rate;
    if (!(ratio > 0.8 && ratio < 1.2)) return {};  // the patch would cover the epipole

    // The patch, in axes that the homography turns into those along the line and across it.
    Square<2> back = homography.part<2, 2>(0, 0) - start * homography.part<1, 2>(2, 0);
    back = Square<2>{back[3], -back[1], -back[2], back[0]} * (far[2] / (back[0] * back[3] - back[1] * back[2]));
    const Vector<2> along = back * Vector<2>{unit_x, unit_y}, across = back * Vector<2>{-unit_y, unit_x} * SPACING;
    float x[LENGTH], y[LENGTH], patch[ACROSS * ALONG], mean = 0, energy = 0;
    for (int k = 0; k < ACROSS * ALONG; ++k) {
        const Vector<2> at = pixel + along * (k % ALONG - ALONG / 2) + across * (k / ALONG - 1);
        if (!image.holds(x[k] = at[0], y[k] = at[1])) return {};
    }
    image.sample(x, y, ACROSS * ALONG, patch);
    for (float value : patch) mean += value / (ALONG * ACROSS);
    for (float& value : patch) value -= mean, energy += value * value;

    // The strip's steps shrink with the surface, so that one strip serves every depth.
    const double last = 1 + shrink * span[1] > 0.1 ? span[1] / (1 + shrink * span[1]) : 1e30;
    double place = span[0] / (1 + shrink * span[0]), step = (1 - shrink * place) / rate;
    for (int k = 0; k <= ALONG / 2; ++k) step /= ratio, place -= step;
    float places[LENGTH], strip[ACROSS][LENGTH];
    int count = 0;
    for (; count < LENGTH && (count <= ALONG || places[count - ALONG / 2 - 2] < last); ++count)
        places[count] = place, place += step, step *= ratio;
    for (int row = 0; row < ACROSS; ++row) {
        const double side = (row - 1) * SPACING;
        const float x0 = start[0] - unit_y * side, dx = slope[0] + unit_y * side * shrink;
        const float y0 = start[1] + unit_x * side, dy = slope[1] - unit_x * side * shrink;
        for (int k = 0; k < count; ++k) x[k] = x0 + dx * places[k], y[k] = y0 + dy * places[k];
        while (count && !other.holds(x[count - 1], y[count - 1])) --count;
        if (count < ALONG + 2 || !other.holds(x[0], y[0])) return {};
        other.sample(x, y, count, strip[row]);
    }

    const int steps = count - ALONG + 1;
    float sums[LENGTH], squares[LENGTH], scores[LENGTH];
    for (int k = 0; k < count; ++k) {
        sums[k] = squares[k] = 0;
        for (auto& row : strip) row[k] -= mean, sums[k] += row[k], squares[k] += row[k] * row[k];
    }
    for (int k = 0; k < steps; ++k) {
        float product = 0, sum = 0, square = 0;
#pragma GCC unroll 8
        for (int j = 0; j < ALONG; ++j) {
            sum += sums[k + j], square += squares[k + j];
            for (int row = 0; row < ACROSS; ++row) product += patch[row * ALONG + j] * strip[row][k + j];
        }
        // Normalised by the mean of the two energies, so that a faint likeness of a strong edge is no match.
        scores[k] = 2 * product / (energy + std::abs(square - sum * sum / (ALONG * ACROSS)) + 1e-3f);
    }
    const int best = std::max_element(scores, scores + steps) - scores;
    if (best == 0 || best == steps - 1) return {};
    float rival = -1;
    for (int k = 0; k < steps; ++k)
        if (scores[k] > rival && k != best && scores[k] >= scores[std::max(k - 1, 0)] &&
            scores[k] >= scores[std::min(k + 1, steps - 1)])
            rival = scores[k];
    const double below = scores[best - 1], above = scores[best + 1], bend = 2 * scores[best] - below - above + 1e-9;
    const double offset = (above - below) / (2 * bend);
    const float* at = places + best + ALONG / 2;
    place = at[0] + offset * (at[1] - at[-1]) / 2;
    const double size = 1 - shrink * place;
    return {place / size, rate * size, scores[best] + bend * squared(offset) / 2, rival, bend};
}

inline Floats search_all(Bytes image, Bytes other, Floats pixels, Floats spans, Floats homography, Floats epipole) {
    const Grey first = grey("image", image), second = grey("other", other);
    const Square<3> turn = *single<Square<3>>("homography", homography, {3, 3});
    const Vector<3> shift = *single<Vector<3>>("epipole", epipole, {3});
    Input points("pixels", pixels, {2}), limits("spans", spans, {2});
    Batch batch{&points, &limits};
    auto found = batch.output({5});
    batch.each([&](Index i) {
        found.as<Vector<5>>(i) = search(first, second, points.as<Vector<2>>(i), turn, shift, limits.as<Vector<2>>(i));
    });
    return found.array;
}

}  // namespace epipolar
