// The module trackers_ros._core. What each function takes and gives is written in trackers_ros/_core.pyi.
#include "assignment.hpp"
#include "background.hpp"
#include "boxes.hpp"
#include "car.hpp"
#include "contact.hpp"
#include "egomotion.hpp"
#include "epipolar_search.hpp"
#include "kalman.hpp"
#include "lens.hpp"
#include "mean_shift.hpp"

using namespace pybind11::literals;

PYBIND11_MODULE(_core, core) {
    core.def("wrap_angles", wrap_angles, "angles"_a);
    core.def("block_diagonal", block_diagonal, "first"_a, "second"_a);
    core.def("transform", transform, "matrix"_a, "vector"_a);
    core.def("transform_covariance", transform_covariance, "matrix"_a, "covariance"_a, "noise"_a = py::none());
    core.def("shear_covariance", shear_covariance, "covariance"_a, "direction"_a, "weights"_a);
    core.def("kalman_gain", kalman_gain, "covariance"_a, "matrix"_a, "innovation_covariance"_a);
    core.def("kalman_correct", kalman_correct, "mean"_a, "covariance"_a, "gain"_a, "matrix"_a, "noise"_a,
             "innovation"_a);
    core.def("add_information", add_information, "mean"_a, "covariance"_a, "state"_a, "information"_a, "pull"_a);
    core.def("squared_mahalanobis", squared_mahalanobis, "innovation"_a, "covariance"_a);
    core.def("merge_gaussians", merge_gaussians, "means"_a, "covariances"_a, "weights"_a);
    core.def("bayes_weights", bayes_weights, "weights"_a, "log_likelihoods"_a, py::kw_only(), "least"_a);
    core.def("assign", assign, "rows"_a, "columns"_a, "costs"_a, "row_count"_a, "miss_cost"_a);

    core.def("car_step", car::step, "model"_a, "mean"_a, "covariance"_a, "duration"_a);
    core.def("car_kinematics", car::kinematics, "mean"_a, "covariance"_a);
    core.def("car_paths", car::paths, "model"_a, "mean"_a, "covariance"_a, py::kw_only(), "period"_a, "points"_a);

    core.def("radial_factors", radial_factors, "lens"_a, "radii"_a);
    core.def("rays_to_pixels", through_lens<&Lens::pixel>, "lens"_a, "rays"_a);
    core.def("pixels_to_rays", through_lens<&Lens::ray>, "lens"_a, "pixels"_a);
    core.def("project_grid", project_grid, "lens"_a, "homography"_a, py::kw_only(), "rows"_a, "columns"_a, "scale"_a);
    core.def("box_overlaps", box_overlaps, "first"_a, "second"_a);
    core.def("intersecting_pairs", intersecting_pairs, "first"_a, "second"_a);
    core.def("project_solids", project_solids, "states"_a, py::kw_only(), "columns"_a, "vertices"_a, "billboard"_a,
             "position"_a, "axes"_a, "nearest"_a, "widest"_a);
    core.def("epipolar_residuals", epipolar_residuals, "earlier"_a, "later"_a, "rotation"_a, "direction"_a,
             py::kw_only(), "softening"_a);
    core.def("pose_equations", pose_equations, "earlier"_a, "later"_a, "corners"_a, py::kw_only(), "distance"_a,
             "scale"_a, "flow_share"_a, "softening"_a, "along_weight"_a);
    core.def("epipolar_search", epipolar::search_all, "image"_a, "other"_a, "pixels"_a, "spans"_a, py::kw_only(),
             "homography"_a, "epipole"_a);

    core.def("first_contact", contact::first_contact, "start"_a, "end"_a, "facing"_a, "half"_a, "own_half"_a);
    core.def("drawn_contacts", contact::drawn_contacts, py::kw_only(), "places"_a, "roots"_a, "facings"_a, "halves"_a,
             "normals"_a, "own_middles"_a, "own_facings"_a, "own_half"_a, "sigmas"_a);

    core.def("shadows", background::shadows, "image"_a, "expected"_a, "candidates"_a, py::kw_only(), "darkest"_a,
             "tint"_a);
    core.def("colour_histogram", mean_shift::colour_histogram, "window"_a, "radius"_a);
    core.def("mean_shift", mean_shift::climb, "window"_a, "model"_a, py::kw_only(), "radius"_a, "iterations"_a,
             "tolerance"_a);
}
