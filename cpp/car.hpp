// One step of the car model, by the EKF's rule or the CU filter's.
//
// Over a step of length t, heading H and speed V are linear in the state and the noise, so their means over the
// step are jointly Gaussian with everything else. The position, as a complex number, moves by t V exp(i H), with an
// error of order t^3. The EKF linearises that at the mean. The CU filter takes its exact moments: by Stein's lemma,
// its covariance with any jointly Gaussian quantity follows from its *expected* derivatives, and what those leave of
// its own covariance is added as noise. This gives the paper's moments to the same order, and cannot turn indefinite.
#pragma once

#include "batch.hpp"

namespace car {

enum State { X, Y, HEADING, SPEED, TURN_RATE, ACCELERATION };

// As `packed` in estimation/car.py: the fields of `CarModel`, and then whether the filter is the CU.
struct Model {
    double turn_noise, acceleration_noise, turn_decay, slow_turn_decay, acceleration_decay, slip_noise, max_step;
    double turn_noise_speed, exact;
};

// The moments of V exp(i H): its mean, its expected `derivative` D by (H, V), and its covariance less D Cov(H, V) D'.
struct Velocity {
    Vector<2> mean;
    Square<2> derivative, left_over{};

    Velocity(double heading, double speed, const Square<2>& covariance, bool exact) {
        double shrink = exact ? std::exp(-covariance(0, 0) / 2) : 1, cross = exact ? covariance(0, 1) : 0;
        double cos = shrink * std::cos(heading), sin = shrink * std::sin(heading);
        mean = {cos * speed - sin * cross, sin * speed + cos * cross};
        derivative = {-mean[1], cos, mean[0], sin};
        if (!exact) return;
        // The mean of the velocity's square, as a complex number.
        double power = speed * speed + covariance(1, 1), real = power - 4 * cross * cross,
               imaginary = 4 * speed * cross;
        Vector<2> square = Square<2>{real, -imaginary, imaginary, real} *
                           Vector<2>{cos * cos - sin * sin, 2 * cos * sin} * squared(shrink);
        Square<2> moments = Square<2>{power + square[0], square[1], square[1], power - square[0]} * 0.5;
        // The last term keeps rounding from taking the difference below zero.
        left_over = moments - (outer(mean) + mapped(derivative, covariance)) + identity<2>() * (1e-14 * power);
    }
};

// A rate that decays and takes a random walk, with (its integral's mean over the step, its integral, itself).
struct Rate {
    Vector<3> response;  // of those three to a unit of the rate at the step's start
    Square<3> noise{};   // their covariance, for a walk of unit deviation after a second

    Rate(double decay, double duration) : response(after(1, decay, duration)) {
        constexpr double NODES[] = {0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262};
        constexpr double WEIGHTS[] = {0.17392742256872693, 0.32607257743127305, 0.32607257743127305,
                                      0.17392742256872693};
        for (int i = 0; i < 4; ++i)
            noise += outer(after(NODES[i], decay, duration)) * (WEIGHTS[i] * duration);  // Gauss-Legendre
    }
    static Vector<3> after(double share, double decay, double duration) {
        double time = share * duration, exponent = decay * time + 1e-300, fraction = -std::expm1(-exponent) / exponent;
        // (1 - fraction) / exponent cancels badly near zero, where its series serves.
        double second = exponent < 1e-4 ? 0.5 - exponent / 6 : (1 - fraction) / exponent;
        return {second * time * share, fraction * time, 1 - fraction * exponent};
    }
};

struct Move {
    Vector<6> mean;
    Square<6> transition, noise;
};

class Stepper {
    const Model& model;
    double duration;
    Rate speeding, turning_at_rest, turning_fast;  // most cars are one or the other, and a `Rate` is slow to make

public:
    Stepper(const Model& model, double duration)
        : model(model),
          duration(duration),
          speeding(model.acceleration_decay, duration),
          turning_at_rest(model.turn_decay + model.slow_turn_decay, duration),
          turning_fast(model.turn_decay, duration) {}

    Move operator()(const Vector<6>& mean, const Square<6>& covariance) const {
        double speed = mean[SPEED], slowness = std::exp(-speed * speed / 2);
        Rate turning = slowness == 1      ? turning_at_rest
                       : slowness < 1e-10 ? turning_fast
                                          : Rate(model.turn_decay + model.slow_turn_decay * slowness, duration);
        double turn_noise = model.turn_noise / std::max(std::abs(speed) / model.turn_noise_speed, 1.0);

        // All that is linear. Rows 0 and 1 hold the step's mean heading and speed for now.
        Square<6> transition{}, noise{};
        transition(0, HEADING) = transition(1, SPEED) = transition(HEADING, HEADING) = transition(SPEED, SPEED) = 1;
        for (int i = 0; i < 3; ++i) {
            transition(2 * i, TURN_RATE) = turning.response[i];
            transition(2 * i + 1, ACCELERATION) = speeding.response[i];
            for (int j = 0; j < 3; ++j) {
                noise(2 * i, 2 * j) = turning.noise(i, j) * squared(turn_noise);
                noise(2 * i + 1, 2 * j + 1) = speeding.noise(i, j) * squared(model.acceleration_noise);
            }
        }
        Vector<6> next = transition * mean;
        Matrix<2, 6> course = transition.part<2, 6>(0);
        Velocity velocity(next[0], next[1], mapped(course, covariance) + noise.part<2, 2>(0), model.exact);

        Square<2> effect = velocity.derivative * duration;
        next.set(X, 0, mean.part<2>(X) + velocity.mean * duration);
        transition.set(X, 0, effect * course);
        transition(X, X) = transition(Y, Y) = 1;
        noise.set(X, 0, effect * noise.part<2, 6>(0));
        noise.set(0, X, noise.part<6, 2>(0) * effect.transposed());
        noise.add(X, X,
                  velocity.left_over * squared(duration) + identity<2>() * (duration * squared(model.slip_noise)));
        return {next, transition, noise};
    }
};

// A batch of estimates whose first six states are the car's.
struct Cars {
    Input<double> means, covariances;
    Batch batch;

    Cars(const Floats& mean, const Floats& covariance)
        : means("mean", mean, {ANY}),
          covariances("covariance", covariance, {means.item[0], means.item[0]}),
          batch{&means, &covariances} {
        require(means.item[0] >= 6, "a car has six states");
    }
    Vector<6> mean(Index i) const { return means.as<Vector<6>>(i); }
    Square<6> covariance(Index i) const { return Square<6>::read(covariances[i], means.item[0]); }
};

inline std::tuple<Floats, Floats, Floats> step(Floats model, Floats mean, Floats covariance, double duration) {
    Cars cars(mean, covariance);
    Stepper stepper(*single<Model>("model", model, {9}), duration);
    auto means = cars.batch.output({6}), transitions = cars.batch.output({6, 6}), noises = cars.batch.output({6, 6});
    cars.batch.each([&](Index i) {
        Move move = stepper(cars.mean(i), cars.covariance(i));
        means.as<Vector<6>>(i) = move.mean;
        transitions.as<Square<6>>(i) = move.transition;
        noises.as<Square<6>>(i) = move.noise;
    });
    return {means.array, transitions.array, noises.array};
}

inline std::pair<Floats, Floats> kinematics(Floats mean, Floats covariance) {
    enum { VELOCITY = 3, YAW_RATE = 5, ACCELERATIONS = 6 };
    Cars cars(mean, covariance);
    auto means = cars.batch.output({8}), covariances = cars.batch.output({8, 8});
    cars.batch.each([&](Index i) {
        const auto& [x, y, heading, speed, turn_rate, acceleration] = cars.means.as<Vector<6>>(i).cells;
        Velocity velocity(heading, speed, cars.covariance(i).part<2, 2>(HEADING, HEADING), true);
        Vector<2> ahead{std::cos(heading), std::sin(heading)}, left{-ahead[1], ahead[0]};
        Vector<2> change = ahead * acceleration + left * (speed * turn_rate);
        means.as<Vector<8>>(i) = {x, y, heading, velocity.mean[0], velocity.mean[1], turn_rate, change[0], change[1]};
        Matrix<8, 6> jacobian{};
        jacobian.set(0, 0, identity<3>());
        jacobian(YAW_RATE, TURN_RATE) = 1;
        jacobian.set(VELOCITY, HEADING, velocity.derivative);
        jacobian.set(ACCELERATIONS, HEADING, Vector<2>{-change[1], change[0]});
        jacobian.set(ACCELERATIONS, SPEED, left * turn_rate);
        jacobian.set(ACCELERATIONS, TURN_RATE, left * speed);
        jacobian.set(ACCELERATIONS, ACCELERATION, ahead);
        covariances.as<Square<8>>(i) = mapped(jacobian, cars.covariance(i));
        covariances.as<Square<8>>(i).add(VELOCITY, VELOCITY, velocity.left_over);
    });
    return {means.array, covariances.array};
}

inline std::pair<Floats, Floats> paths(Floats model, Floats mean, Floats covariance, double period, Index points) {
    Cars cars(mean, covariance);
    Stepper stepper(*single<Model>("model", model, {9}), period);
    auto means = cars.batch.output({points, 5}), covariances = cars.batch.output({points, 3, 3});
    cars.batch.each([&](Index i) {
        Vector<6> state = cars.mean(i);
        Square<6> spread = cars.covariance(i);
        for (Index at = i * points; at < (i + 1) * points; ++at) {
            Velocity velocity(state[HEADING], state[SPEED], spread.part<2, 2>(HEADING, HEADING), true);
            reinterpret_cast<Vector<5>*>(means.data)[at] = {state[X], state[Y], state[HEADING], velocity.mean[0],
                                                            velocity.mean[1]};
            reinterpret_cast<Square<3>*>(covariances.data)[at] = spread.part<3, 3>(0);
            // Friction: braking does not decay, and it stops the car without reversing it.
            double acceleration = state[ACCELERATION];
            bool brakes = state[SPEED] * acceleration < 0;
            bool halts = brakes && std::abs(state[SPEED]) < std::abs(acceleration) * period;
            if (halts) state[ACCELERATION] = -state[SPEED] / period;
            Move move = stepper(state, spread);
            state = move.mean;
            spread = mapped(move.transition, spread) + move.noise;
            if (brakes) state[ACCELERATION] = acceleration;
            if (halts) state.set(SPEED, 0, Vector<3>{});
        }
    });
    return {means.array, covariances.array};
}

}  // namespace car
