// The arithmetic of Gaussians and of the Kalman filter, for any number of states n and of measured quantities m.
#pragma once

#include "batch.hpp"

// result += A P A', for an m by n matrix A. `scratch` holds twice as many numbers as A.
inline void add_transformed(double* result, const double* A, const double* P, Index m, Index n, double* scratch) {
    multiply(scratch, A, P, m, n, n);
    transpose(scratch + m * n, scratch, m, n);
    add_product(result, 1, A, scratch + m * n, m, n, m);
    symmetrise(result, m);
}

inline Floats transform(Floats matrix, Floats vector) {
    Input A("matrix", matrix, {ANY, ANY}), x("vector", vector, {A.item[1]});
    Batch batch{&A, &x};
    auto result = batch.output({A.item[0]});
    batch.each([&](Index i) { multiply(result[i], A[i], x[i], A.item[0], A.item[1], 1); });
    return result.array;
}

inline Floats transform_covariance(Floats matrix, Floats covariance, std::optional<Floats> noise) {
    Input A("matrix", matrix, {ANY, ANY});
    Index m = A.item[0], n = A.item[1];
    Input P("covariance", covariance, {n, n});
    auto Q = noise ? Input("noise", *noise, {m, m}) : A;
    Batch batch{&A, &P, &Q};
    auto result = batch.output({m, m});
    std::vector<double> scratch(2 * m * n);
    batch.each([&](Index i) {
        noise ? std::copy_n(Q[i], m * m, result[i]) : std::fill_n(result[i], m * m, 0);
        add_transformed(result[i], A[i], P[i], m, n, scratch.data());
    });
    return result.array;
}

// A P A' for A = I + u v', with no product of matrices.
inline Floats shear_covariance(Floats covariance, Floats direction, Floats weights) {
    Input u("direction", direction, {ANY});
    Index n = u.item[0];
    Input P("covariance", covariance, {n, n}), v("weights", weights, {n});
    Batch batch{&P, &u, &v};
    auto result = batch.output({n, n});
    std::vector<double> half(n);
    batch.each([&](Index i) {
        multiply(half.data(), v[i], P[i], 1, n, n);
        double variance = std::inner_product(v[i], v[i] + n, half.data(), 0.0);
        for (Index at = 0; at < n; ++at) half[at] += u[i][at] * variance / 2;
        for (Index row = 0; row < n; ++row)
            for (Index at = 0; at < n; ++at)
                result[i][row * n + at] = P[i][row * n + at] + (u[i][row] * half[at] + half[row] * u[i][at]);
    });
    return result.array;
}

inline Floats block_diagonal(Floats first, Floats second) {
    Input A("first", first, {ANY, ANY}), B("second", second, {ANY, ANY});
    Batch batch{&A, &B};
    Index columns = A.item[1] + B.item[1];
    auto result = batch.output({A.item[0] + B.item[0], columns});
    batch.each([&](Index i) {
        double* corner = std::fill_n(result[i], result.stride, 0) - B.item[0] * columns + A.item[1];
        for (Index row = 0; row < A.item[0]; ++row)
            std::copy_n(A[i] + row * A.item[1], A.item[1], result[i] + row * columns);
        for (Index row = 0; row < B.item[0]; ++row)
            std::copy_n(B[i] + row * B.item[1], B.item[1], corner + row * columns);
    });
    return result.array;
}

inline Floats kalman_gain(Floats covariance, Floats matrix, Floats innovation_covariance) {
    Input H("matrix", matrix, {ANY, ANY});
    Index m = H.item[0], n = H.item[1];
    Input P("covariance", covariance, {n, n}), S("innovation_covariance", innovation_covariance, {m, m});
    Batch batch{&H, &P, &S};
    auto K = batch.output({n, m});
    std::vector<double> HP(m * n), Kt(m * n), inverse(m * m);
    batch.each([&](Index i) {
        std::copy_n(S[i], m * m, inverse.data());
        invert(inverse.data(), m);
        multiply(HP.data(), H[i], P[i], m, n, n);
        multiply(Kt.data(), inverse.data(), HP.data(), m, m, n);
        transpose(K[i], Kt.data(), m, n);
    });
    return K.array;
}

// Joseph's form, (I - K H) P (I - K H)' + K R K', multiplied out so that no product is n by n by n.
inline std::pair<Floats, Floats> kalman_correct(Floats mean, Floats covariance, Floats gain, Floats matrix,
                                                Floats noise, Floats innovation) {
    Input H("matrix", matrix, {ANY, ANY});
    Index m = H.item[0], n = H.item[1];
    Input x("mean", mean, {n}), P("covariance", covariance, {n, n}), K("gain", gain, {n, m});
    Input R("noise", noise, {m, m}), v("innovation", innovation, {m});
    Batch batch{&H, &x, &P, &K, &R, &v};
    auto means = batch.output({n}), covariances = batch.output({n, n});
    std::vector<double> wide(m * n), Kt(m * n), half(n * n);
    batch.each([&](Index i) {
        transpose(Kt.data(), K[i], n, m);
        std::copy_n(x[i], n, means[i]);
        add_product(means[i], 1, v[i], Kt.data(), 1, m, n);
        multiply(wide.data(), H[i], P[i], m, n, n);
        std::copy_n(P[i], n * n, half.data());
        add_product(half.data(), -1, K[i], wide.data(), n, m, n);
        transpose(covariances[i], half.data(), n, n);
        multiply(wide.data(), H[i], covariances[i], m, n, n);
        add_product(wide.data(), -1, R[i], Kt.data(), m, m, n);
        add_product(covariances[i], -1, K[i], wide.data(), n, m, n);
        symmetrise(covariances[i], n);
    });
    return {means.array, covariances.array};
}

// The information form, since what is added may be negative or zero, which no measurement's noise could say.
inline std::tuple<Floats, Floats, Floats> add_information(Floats mean, Floats covariance, Index state,
                                                          Floats information, Floats pull) {
    Input x("mean", mean, {ANY});
    Index n = x.item[0];
    require(state >= 0 && state < n, "there is no such state");
    Input P("covariance", covariance, {n, n}), Y("information", information, {}), y("pull", pull, {});
    Batch batch{&x, &P, &Y, &y};
    auto means = batch.output({n}), covariances = batch.output({n, n}), logs = batch.output({});
    batch.each([&](Index i) {
        const double *row = P[i] + state * n, value = x[i][state], force = *y[i] - *Y[i] * value;
        double kept = 1 / (1 + row[state] * *Y[i]);
        require(kept > 0, "more information is taken away than there is");
        for (Index at = 0; at < n; ++at) {
            means[i][at] = x[i][at] + row[at] * force * kept;
            for (Index other = 0; other < n; ++other)
                covariances[i][at * n + other] = P[i][at * n + other] - row[at] * row[other] * (*Y[i] * kept);
        }
        *logs[i] = (std::log(kept) + kept * row[state] * force * force + (*y[i] + force) * value) / 2;
    });
    return {means.array, covariances.array, logs.array};
}

inline std::pair<Floats, Floats> squared_mahalanobis(Floats innovation, Floats covariance) {
    Input v("innovation", innovation, {ANY});
    Index m = v.item[0];
    Input S("covariance", covariance, {m, m});
    Batch batch{&v, &S};
    auto squares = batch.output({}), log_determinants = batch.output({});
    std::vector<double> inverse(m * m), weighted(m);
    batch.each([&](Index i) {
        bool fresh = i == 0 || S[i] != S[i - 1];
        if (fresh) std::copy_n(S[i], m * m, inverse.data());
        *log_determinants[i] = fresh ? invert(inverse.data(), m) : *log_determinants[i - 1];
        multiply(weighted.data(), v[i], inverse.data(), 1, m, m);
        *squares[i] = std::max(std::inner_product(v[i], v[i] + m, weighted.data(), 0.0), 0.0);
    });
    return {squares.array, log_determinants.array};
}

inline std::pair<Floats, Floats> merge_gaussians(Floats means, Floats covariances, Floats weights) {
    Input x("means", means, {ANY, ANY});
    Index count = x.item[0], n = x.item[1];
    Input P("covariances", covariances, {count, n, n}), w("weights", weights, {count});
    Batch batch{&x, &P, &w};
    auto mean = batch.output({n}), covariance = batch.output({n, n});
    std::vector<double> offset(n);
    batch.each([&](Index i) {
        multiply(mean[i], w[i], x[i], 1, count, n);
        multiply(covariance[i], w[i], P[i], 1, count, n * n);
        for (Index part = 0; part < count; ++part) {
            for (Index at = 0; at < n; ++at) offset[at] = x[i][part * n + at] - mean[i][at];
            add_product(covariance[i], w[i][part], offset.data(), offset.data(), n, 1, n);
        }
    });
    return {mean.array, covariance.array};
}

inline Floats bayes_weights(Floats weights, Floats log_likelihoods, double least) {
    Input priors("weights", weights, {ANY, ANY}), logs("log_likelihoods", log_likelihoods, priors.item);
    Batch batch{&priors, &logs};
    auto result = batch.output(priors.item);
    const Index count = result.stride, columns = priors.item[1];
    require(count > 0, "there are no weights");
    batch.each([&](Index i) {
        double *w = result[i], most = *std::max_element(logs[i], logs[i] + count), total = 0, raised = 0;
        for (Index at = 0; at < count; ++at) total += w[at] = priors[i][at] * std::exp(logs[i][at] - most) + 1e-300;
        for (double* row = w; row < w + count; row += columns) {
            double sum = std::accumulate(row, row + columns, 0.0), share = std::max(sum / total, least);
            for (Index at = 0; at < columns; ++at) row[at] = row[at] / sum * share;
            raised += share;
        }
        for (Index at = 0; at < count; ++at) w[at] /= raised;
    });
    return result.array;
}

inline Floats wrap_angles(Floats angles) {
    Output<double> result(Items("angles", angles, {}).batch, {});
    const double turn = 2 * std::acos(-1.0);
    std::transform(angles.data(), angles.data() + angles.size(), result.data,
                   [=](double angle) { return angle - turn * std::floor(angle / turn + 0.5); });
    return result.array;
}
