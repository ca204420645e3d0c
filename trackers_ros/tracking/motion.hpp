// What each filter's states mean as kinematics, and the path that they lead along.
#pragma once

#include "estimation/car.hpp"
#include "estimation/kalman.hpp"
#include "tracking/layout.hpp"

// Kinematics are (x, y, yaw, vx, vy, yaw rate, ax, ay). A path's point is the first five, with the pose's covariance.
enum { VELOCITY = 3, YAW_RATE = 5, ACCELERATIONS = 6 };
using PathPoint = Vector<5>;

namespace car {

inline void car_kinematics(In<::State> means, In<Covariance> covariances, Out<Vector<8>> values,
                           Out<Square<8>> spreads) {
    for (Index i = 0; i < means.size(); ++i) {
        const ::State& mean = means[i];
        double speed = mean[SPEED], turn_rate = mean[TURN_RATE], acceleration = mean[ACCELERATION];
        Velocity velocity(mean[HEADING], speed, covariances[i].part<2, 2>(HEADING, HEADING), true);
        Vector<2> ahead{std::cos(mean[HEADING]), std::sin(mean[HEADING])}, left{-ahead[1], ahead[0]};
        Vector<2> change = ahead * acceleration + left * (speed * turn_rate);
        values[i] = {mean[X],          mean[Y],   mean[HEADING], velocity.mean[0],
                     velocity.mean[1], turn_rate, change[0],     change[1]};
        Matrix<8, 6> jacobian{};
        jacobian.set(0, 0, identity<3>());
        jacobian(YAW_RATE, TURN_RATE) = 1;
        jacobian.set(VELOCITY, HEADING, velocity.derivative);
        jacobian.set(ACCELERATIONS, HEADING, Vector<2>{-change[1], change[0]});
        jacobian.set(ACCELERATIONS, SPEED, left * turn_rate);
        jacobian.set(ACCELERATIONS, TURN_RATE, left * speed);
        jacobian.set(ACCELERATIONS, ACCELERATION, ahead);
        spreads[i] = mapped(jacobian, covariances[i].part<6, 6>(0));
        spreads[i].add(VELOCITY, VELOCITY, velocity.left_over);
    }
}
KERNEL(car_kinematics)

// The same motion, described from the car's other end.
inline void turn_round(::State& mean, Covariance& covariance) {
    mean[HEADING] = wrap(mean[HEADING] + PI);
    for (int at : {SPEED, ACCELERATION}) {
        mean[at] = -mean[at];
        for (int other = 0; other < STATES; ++other) covariance(at, other) *= -1, covariance(other, at) *= -1;
    }
}

inline void turn_cars_round(In<bool> chosen, Out<::State> means, Out<Covariance> covariances) {
    for (Index i = 0; i < means.size(); ++i)
        if (chosen[i]) turn_round(means[i], covariances[i]);
}
KERNEL(turn_cars_round)

// A box looks the same from both ends, but nobody reverses this fast.
inline void face_forward(Out<::State> means, Out<Covariance> covariances) {
    for (Index i = 0; i < means.size(); i += MODES)
        if (means[i + MOVING][SPEED] + std::sqrt(covariances[i + MOVING](SPEED, SPEED)) < -3)
            for (Index mode : {STANDING, MOVING}) turn_round(means[i + mode], covariances[i + mode]);
}
KERNEL(face_forward)

// A car's filter has generous noises, so that it catches the rare hard manoeuvre. Most driving is calmer, so a path
// starts with these shares of its deviations, and gathers less noise.
constexpr Vector<6> CALM{1, 1, 1, 0.55, 0.55, 0.27};
constexpr double JITTER = 0.25;  // times the speed's variance, in m/s²: smaller accelerations are mostly noise

// So many `points` for each car that moves, `period` seconds apart.
inline void car_paths(In<Model> model, double period, Index points, In<bool> standing, In<::State> means,
                      In<Covariance> covariances, Out<PathPoint> paths, Out<Square<3>> spreads) {
    Stepper step(model[0], period);
    for (Index i = 0; i < standing.size(); ++i) {
        if (standing[i]) continue;
        const Covariance& now = covariances[i * MODES + MOVING];
        Vector<6> mean = means[i * MODES + MOVING].part<6>(0);
        Square<6> covariance = mapped(diagonal(CALM), now.part<6, 6>(0)), before, scratch;
        double square = squared(mean[ACCELERATION]);
        mean[ACCELERATION] *= square / (square + squared(0.1 + JITTER * now(SPEED, SPEED)));
        for (Index at = i * points; at < (i + 1) * points; ++at) {
            Vector<2> velocity =
                Velocity(mean[HEADING], mean[SPEED], covariance.part<2, 2>(HEADING, HEADING), true).mean;
            paths[at] = {mean[X], mean[Y], mean[HEADING], velocity[0], velocity[1]};
            spreads[at] = covariance.part<3, 3>(0);
            if (at + 1 == (i + 1) * points) break;
            // Braking goes on, where speeding up fades. A car that brakes to a halt stays there, and does not reverse.
            double acceleration = mean[ACCELERATION];
            bool brakes = mean[SPEED] * acceleration < 0,
                 halts = brakes && std::abs(mean[SPEED]) < std::abs(acceleration) * period;
            if (halts) mean[ACCELERATION] = -mean[SPEED] / period;
            Move move = step(mean, before = covariance);
            carry_covariance<6>(move.transition.cells, before.cells, move.noise.cells, covariance.cells, scratch.cells);
            mean = move.mean;
            if (brakes) mean[ACCELERATION] = acceleration;
            if (halts) mean.set(SPEED, 0, Vector<3>{});
        }
    }
}
KERNEL(car_paths)

}  // namespace car

// For constant velocity: what is under way, with a squared speed above `least_square`, faces the way that it goes.
inline Gaussian<6> facing_its_way(Gaussian<6> state, double least_square) {
    Vector<2> velocity = state.mean.part<2>(VELOCITY);
    double square = dot(velocity, velocity);
    double variance = (state.covariance(VELOCITY, VELOCITY) + state.covariance(VELOCITY + 1, VELOCITY + 1)) / 2;
    if (square > least_square + variance) {
        state.mean[YAW] = std::atan2(velocity[1], velocity[0]);
        state.covariance.set(YAW, 0, Matrix<1, 6>{});
        state.covariance.set(0, YAW, Vector<6>{});
        state.covariance(YAW, YAW) = variance / square;
    }
    return state;
}

inline void steady_kinematics(double least_square, In<State> means, In<Covariance> covariances, Out<Vector<8>> values,
                              Out<Square<8>> spreads) {
    for (Index i = 0; i < means.size(); ++i) {
        Gaussian<6> state = facing_its_way({means[i].part<6>(0), covariances[i].part<6, 6>(0)}, least_square);
        values[i] = {}, spreads[i] = identity<8>();  // the acceleration is not estimated
        values[i].set(0, 0, state.mean);
        spreads[i].set(0, 0, state.covariance);
    }
}
KERNEL(steady_kinematics)

inline void steady_paths(double least_square, In<Square<6>> transition, In<Square<6>> noise, Index points,
                         In<bool> standing, In<State> means, In<Covariance> covariances, Out<PathPoint> paths,
                         Out<Square<3>> spreads) {
    for (Index i = 0; i < standing.size(); ++i) {
        if (standing[i]) continue;
        Gaussian<6> state{means[i * MODES + MOVING].part<6>(0), covariances[i * MODES + MOVING].part<6, 6>(0)};
        for (Index at = i * points; at < (i + 1) * points; ++at) {
            Gaussian<6> faced = facing_its_way(state, least_square);
            paths[at] = faced.mean.part<5>(0);
            spreads[at] = faced.covariance.part<3, 3>(0);
            state = {transition[0] * state.mean, mapped(transition[0], state.covariance) + noise[0]};
        }
    }
}
KERNEL(steady_paths)
