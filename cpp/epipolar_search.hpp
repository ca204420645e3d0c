// Finding patches of one image along their epipolar lines in another.
#pragma once

#include "batch.hpp"

namespace epipolar {

constexpr int ALONG = 7, ACROSS = 3, MOST_STEPS = 96, LENGTH = MOST_STEPS + ALONG;
constexpr int LANES = 8, ROOM = LENGTH + 2 * LANES;  // loops run over whole registers, since their remainders are slow
constexpr float SPACING = 1.5f;                      // px between the patch's rows

// Runs `work` in wider registers where the processor has them. The same operations round alike in both.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
template <class Work> [[gnu::target("avx2"), gnu::flatten]] void with_avx2(Work& work) { work(); }
template <class Work> void vectorised(Work work) { __builtin_cpu_supports("avx2") ? with_avx2(work) : work(); }
#else
template <class Work> void vectorised(Work work) { work(); }
#endif

// Of values whose number is a multiple of LANES, without a branch.
inline float greatest(const float* values, int count) {
    float most[LANES];
    std::copy_n(values, LANES, most);
    for (int k = LANES; k < count; k += LANES)
        for (int j = 0; j < LANES; ++j) most[j] = std::max(most[j], values[k + j]);
    return std::accumulate(most, most + LANES, most[0], [](float a, float b) { return std::max(a, b); });
}

inline int whole(int count) { return (count + LANES - 1) / LANES * LANES; }

struct Grey {
    const std::uint8_t* data;
    int rows, columns;

    bool holds(float x, float y) const { return x >= 0 && y >= 0 && x < columns - 1.01f && y < rows - 1.01f; }

    // Bilinear samples at places inside the image. Apart from the fetching, the loops can be vectorised.
    void sample(float* x, float* y, int count, float* values) const {
        int starts[ROOM], corners[ROOM];
        std::fill_n(x + count, LANES, 0), std::fill_n(y + count, LANES, 0), count = whole(count);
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
    float x[ROOM], y[ROOM], patch[ROOM], mean = 0, energy = 0;
    for (int k = 0; k < ACROSS * ALONG; ++k) {
        const Vector<2> at = pixel + along * (k % ALONG - ALONG / 2) + across * (k / ALONG - 1);
        if (!image.holds(x[k] = at[0], y[k] = at[1])) return {};
    }
    image.sample(x, y, ACROSS * ALONG, patch);
    for (int k = 0; k < ACROSS * ALONG; ++k) mean += patch[k] / (ALONG * ACROSS);
    for (int k = 0; k < ACROSS * ALONG; ++k) patch[k] -= mean, energy += patch[k] * patch[k];

    // The strip's steps shrink with the surface, so that one strip serves every depth.
    const double last = 1 + shrink * span[1] > 0.1 ? span[1] / (1 + shrink * span[1]) : 1e30;
    double place = span[0] / (1 + shrink * span[0]), step = (1 - shrink * place) / rate;
    for (int k = 0; k <= ALONG / 2; ++k) step /= ratio, place -= step;
    float places[ROOM], strip[ACROSS][ROOM];
    int count = 0;
    for (; count < LENGTH && (count <= ALONG || places[count - ALONG / 2 - 2] < last); ++count)
        places[count] = place, place += step, step *= ratio;
    std::fill_n(places + count, LANES, 0);
    for (int row = 0; row < ACROSS; ++row) {
        const double side = (row - 1) * SPACING;
        const float x0 = start[0] - unit_y * side, dx = slope[0] + unit_y * side * shrink;
        const float y0 = start[1] + unit_x * side, dy = slope[1] - unit_x * side * shrink;
        for (int k = 0; k < whole(count); ++k) x[k] = x0 + dx * places[k], y[k] = y0 + dy * places[k];
        while (count && !other.holds(x[count - 1], y[count - 1])) --count;
        if (count < ALONG + 2 || !other.holds(x[0], y[0])) return {};
        other.sample(x, y, count, strip[row]);
    }

    const int steps = count - ALONG + 1;
    float sums[ROOM], squares[ROOM], padded[ROOM + 1], *scores = padded + 1, peaks[ROOM];
    for (auto& row : strip) std::fill_n(row + count, 2 * LANES, 0);
    for (int k = 0; k < whole(steps) + LANES; ++k) {
        sums[k] = squares[k] = 0;
        for (auto& row : strip) row[k] -= mean, sums[k] += row[k], squares[k] += row[k] * row[k];
    }
    for (int k = 0; k < whole(steps); ++k) {
        float product = 0, sum = 0, square = 0;
#pragma GCC unroll 8
        for (int j = 0; j < ALONG; ++j) {
            sum += sums[k + j], square += squares[k + j];
            for (int row = 0; row < ACROSS; ++row) product += patch[row * ALONG + j] * strip[row][k + j];
        }
        // Normalised by the mean of the two energies, so that a faint likeness of a strong edge is no match.
        scores[k] = 2 * product / (energy + std::abs(square - sum * sum / (ALONG * ACROSS)) + 1e-3f);
    }
    scores[-1] = -2, std::fill_n(scores + steps, LANES, -2);
    const int best = std::find(scores, scores + steps, greatest(scores, whole(steps))) - scores;
    if (best == 0 || best >= steps - 1) return {};
    for (int k = 0; k < whole(steps); ++k)
        peaks[k] = (scores[k] >= std::max(scores[k - 1], scores[k + 1])) & (k != best) ? scores[k] : -1;
    const float rival = greatest(peaks, whole(steps));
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
        const Vector<2> pixel = points.as<Vector<2>>(i), span = limits.as<Vector<2>>(i);
        vectorised([&] { found.as<Vector<5>>(i) = search(first, second, pixel, turn, shift, span); });
    });
    return found.array;
}

}  // namespace epipolar
