"""Filters, smoothers, gates and association, batched over tracks. Nothing here knows a camera."""

from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.association import global_assignment, nearest_neighbour, pda_weights
from trackers_ros.estimation.car import CarModel, CovarianceUpdatingFilter, ExtendedKalmanFilter
from trackers_ros.estimation.dynamics import (
    ContinuousDynamics,
    DiscreteDynamics,
    autoregressive,
    constant_acceleration,
    constant_derivative,
    constant_velocity,
    drift,
    is_observable,
    periodic,
)
from trackers_ros.estimation.gates import log_likelihood, mahalanobis, within_gate
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.estimation.kalman import Filter, KalmanFilter
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.estimation.smoothers import FixedLagSmoother, forward_backward, smooth

__all__ = [
    "AlphaBetaFilter",
    "CarModel",
    "ContinuousDynamics",
    "CovarianceUpdatingFilter",
    "DiscreteDynamics",
    "ExtendedKalmanFilter",
    "Filter",
    "FixedLagSmoother",
    "Gaussian",
    "KalmanFilter",
    "Sensor",
    "autoregressive",
    "constant_acceleration",
    "constant_derivative",
    "constant_velocity",
    "drift",
    "forward_backward",
    "global_assignment",
    "is_observable",
    "log_likelihood",
    "mahalanobis",
    "nearest_neighbour",
    "pda_weights",
    "periodic",
    "smooth",
    "within_gate",
]
