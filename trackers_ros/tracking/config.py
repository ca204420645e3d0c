"""Every noise, prior and threshold of the tracker. docs/tracking-model.md has the equations that they enter.

Each line gives the unit, then where the value comes from:

    tuned      chosen by the scores on the real clips and the simulator
    physical   a plain fact or bound of vehicles, people, roads or cameras
    numerical  keeps the arithmetic finite or the work bounded; results hardly depend on it

"σ" is a standard deviation, and a process noise is the σ that it adds in one second. A ray is a pixel over the focal
length. What users may change is in parameters/settings.py.
"""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros.estimation.car import CarModel

CORRELATION_TIME = 0.1  # s, tuned: evidence from frames that are closer than this is not independent
REVIEW_PERIOD = 0.2  # s, tuned: how often the vehicles share their sizes, and a hypothesis of a manoeuvre starts
TIME_TOLERANCE = 1e-6  # s, numerical

# Motion of vehicles. The car model's rates are speed (m/s), turn rate (rad/s) and acceleration (m/s²).
CAR = CarModel(  # in the units of `CarModel`, tuned
    turn_noise=0.15,
    acceleration_noise=1.0,
    turn_decay=0.7,
    acceleration_decay=0.15,
    slip_noise=0.07,
    turn_noise_speed=6,
)
CAR_INITIAL_RATES = 7, 0.05, 1.0  # σ of a new track's rates, tuned
CAR_STARTING_RATES = 0.5, 0.05, 1.5  # σ on leaving a standstill, tuned
CAR_SIZE_NOISE = 0.05, 0.01, 0.02  # log length, width and height, tuned: a box fits differently as the view changes
NEAR, NEAR_ACCELERATION_NOISE = 14, 1.8  # m and m/s², tuned: a near car's further noise fades over this range
MANOEUVRE = 0, 0, 0.02, 0, 0.1, 2.5  # σ of the jump in a car's pose and rates, physical: hard braking or a swerve
MANOEUVRE_BRAKING = 2.0  # m/s², physical: the jump's mean, since a car brakes harder than it speeds up
MANOEUVRE_RATE = 0.4  # 1/s, tuned: at which they begin
SURELY_MOVING, SPARE_WEIGHT = 0.9, 0.05  # probabilities, tuned: of such a car, and of a hypothesis that may be replaced
OTHER_HEADING, OTHER_HEADING_WORTH = 0.4, 10  # rad, and a factor on the weight, tuned: such a one is kept for longer
FASTEST_REVERSE = 3.0  # m/s, physical: a car that seems to reverse faster points the other way

# Constant velocity. The rates are vx, vy (m/s) and yaw rate (rad/s).
VEHICLE_VELOCITY_NOISE = 1.0, 1.0, 0.05  # tuned
VEHICLE_INITIAL_RATES = 8, 8, 0.05  # σ, tuned
VEHICLE_SIZE_NOISE = 0.02, 0.01, 0.01  # log length, width and height, tuned
VEHICLE_HEADING_SPEED = 2.0  # m/s, tuned: from this speed on, the velocity gives the heading
PERSON_VELOCITY_NOISE = 0.5, 0.5, 0  # tuned
PERSON_INITIAL_RATES = 2.0, 2.0, 1e-3  # σ, physical: walking and cycling speeds
PERSON_SIZE_NOISE = 0, 0.15, 0.03  # log length, width and height, tuned: arms and legs swing
PERSON_HEADING_SPEED = math.sqrt(0.3)  # m/s, tuned
STARTING_VELOCITY = 0.7, 0.7, 0.01  # σ on leaving a standstill, tuned
ALPHA, BETA = 0.35, 0.05  # the alpha-beta filter's gains, tuned
POSE_FIT_PRIOR = 3, 3, 0.05  # σ in m, m and rad, tuned: how far one box may move the pose that such a filter is given

# The IMM.
START_RATE = 0.2  # 1/s, tuned: at which a standing object begins to move
STOP_RATE = 1.0  # 1/s, tuned: at which one that is nearly still stops
LEAST_STOP = 1e-6  # a probability, numerical: so that an unused standing mode keeps beside the moving one
NEARLY_STILL = 0.5  # m/s, tuned
STANDING_PROBABILITY = 0.7  # tuned: from which on a track is reported as standing
PERSON_MODES = np.array([0.25, 1])  # tuned: a new person's odds of standing; a walk towards us takes a second to show
HYPOTHESIS_TAILS = 5  # degrees of freedom of the Student's t that weighs the hypotheses, tuned
SAME_HEADING = 0.15  # rad, tuned: hypotheses that are this near the likeliest are reported with it
RULED_OUT, LEAST_WEIGHT = 1e-4, 1e-6  # probabilities of a hypothesis, tuned and numerical
DIVERGED_RANGE, DIVERGED_LOG_SIZE = 1000, 4  # m and log m, numerical

# Our own motion.
OWN_SPEED_NOISE = 2.0  # m/s, physical: how our true speed departs from its extrapolation
MEASURED_SPEED_NOISE = 0.3  # m/s, tuned: how the error of our speed wanders while that is measured
OWN_SPEED_GATE = 3  # σ, physical: an estimate that changes by more had been wrong
SURE_TRAVEL, LEAST_TRAVEL = 0.6, 0.3  # shares of a measured speed, physical: with a smaller σ, the true one is larger
TRAVEL_EVIDENCE = 10  # log odds a second, numerical: against a hypothesis by which it is not
TURN_ERROR_TIME = 0.25  # s, tuned: for which an error of our yaw rate or sideways speed lasts
STANDING_SLACK, STANDING_SLACK_SHARE = 1.0, 0.1  # m/s and a share, tuned: with our speed less sure, nothing "stands"

# Initiation. Headings count from ours, and with a signed speed they cover the circle.
HEADINGS = np.radians([0, 45, 90, -45, 0, 0])  # the last two are oncoming traffic, and that which goes with us
HEADING_DEVIATIONS = np.array([0.15, 0.3, 0.25, 0.3, 0.1, 0.1])  # rad, tuned
HEADING_WEIGHTS = np.array([1, 0.15, 0.2, 0.15, 0.4, 1])  # tuned: most vehicles point along the road
ONCOMING_SPEED, ONCOMING_DEVIATION = 11, 4  # m/s, physical: in towns; on faster roads our own speed is taken
UNKNOWN_HEADING_DEVIATION = math.pi / 8  # rad, physical: half the spacing, where our own heading says nothing
TRAFFIC_SPEED, TRAFFIC_SPEED_SHARE = 2, 0.15  # σ in m/s and as a share of our speed, tuned
DUPLICATE_OVERLAP = 0.6  # intersection over union, tuned: with a box that a track took
FIT_STEPS, FIT_STEP_SHARE = 4, 0.3  # Gauss-Newton steps, and the longest as a share of range or size, numerical
FIT_RANGES, LEAST_ANGLE = (0.3, 400), 1e-3  # m, and rad below the horizon or across a box, numerical
FIT_PRIOR, FIT_PRIOR_SHARE = 1, 0.4  # σ in m and as a share of the range, numerical: wide enough to say nothing
CUT_FOOT_SHARE = 0.8  # tuned: what the image's lower border cuts is nearer than it seems

# Length, width and height in m, then σ of their logarithms. Cars lie between two fleets'; the rest are physical.
SIZES = {
    "unknown": ((1.0, 1.0, 1.2), (0.5, 0.5, 0.5)),
    "car": ((4.2, 1.75, 1.54), (0.11, 0.07, 0.095)),
    "truck": ((6.0, 2.15, 2.5), (0.35, 0.13, 0.25)),
    "bus": ((10.5, 2.45, 3.1), (0.25, 0.07, 0.12)),
    "motorcycle": ((2.0, 0.8, 1.5), (0.12, 0.15, 0.15)),
    "cyclist": ((1.75, 0.8, 1.73), (0.1, 0.35, 0.07)),
    "pedestrian": ((0.6, 0.65, 1.72), (0.2, 0.25, 0.07)),
}
CLASS_SCALES = dict.fromkeys(SIZES, 0.03) | {"car": 0.08}  # σ of the log of a fleet's size over the usual, physical
LEAST_CLASS_SCALE = 0.015  # σ, tuned: the fleet changes from street to street, so older tracks are forgotten
SIZE_TAILS = 4  # degrees of freedom, tuned: what one track says of its class's scale may be far off
SCALE_TIME = 1.5  # s, tuned: a younger track says less of it
SURE_SCORE = 0.8  # tuned: a track with weaker, hidden or cut boxes says less of it
SIZE_CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]])  # physical

# The box model. Tyres, bumpers, flanks and roof are rings, each with its share of the length, width and height.
RINGS = np.array([[0.8, 0.98, 0], [1, 0.75, 0.3], [0.85, 1, 0.45], [0.75, 0.75, 1]])  # tuned
PERSON_DEPTH = 0.5  # a share of the width, physical
NEAREST_DEPTH, WIDEST_RAY = 0.3, 8  # m and rays, numerical: for what lies beside or behind the camera
BORDER_SHARE, BORDER_PIXELS = 0.005, 2.0  # of the image's width and px, tuned: an edge this near the border is cut

# Sizes past belief.
UNDERSIZE_GATE, OVERRULING_GATE = 2, 3  # σ, tuned: by which a box falls short of its class; a first one, and a later
FREE_SIZE = 0.5  # σ of the log scale of such an object, numerical: wide enough to say nothing
SHARPEST_CURVATURE = 1e-3  # σ in 1/m, physical: of the crests and dips that must not make a car pass for a toy
KNOWN_SCALE = 0.06  # σ as a share, tuned: with a camera's height less sure than this, no foot overrules a class
LEAST_HEIGHTS = dict.fromkeys(SIZES, 0.95) | {"motorcycle": 0.6, "cyclist": 0.8}  # m, physical: lower is `unknown`

# Ranges from a depth image. The trunk is the part of a box that its object is surest to fill.
TRUNK_COLUMNS, TRUNK_ROWS = np.linspace(0.3, 0.7, 5), np.linspace(0.15, 0.6, 9)  # shares of the box, physical
TRUNK_SHARE = 0.25  # tuned: of those samples, that must agree
SURFACE_DEPTH = 0.15  # m, physical: within which readings lie on one surface, beyond their noise
PERSON_TRUNK, VEHICLE_TRUNK = 0.45, 0.85  # its thickness, as shares of the width and of the footprint, physical
TRUNK_ERROR = 0.3  # σ as a share of half that thickness, physical
FOOT_SLACK, FOOT_SLACK_SHARE = 0.02, 0.08  # rad and a share of the box's height, physical: by which a foot may be off
RANGE_GATE = 2  # σ, tuned: a range that is further off counts for less and less
ASTRAY_RANGE = 5  # σ of the measurement, tuned: a track that stays so far from its ranges starts again

# Exclusion.
SOLID_SHARE = 0.65  # tuned: of a footprint's sides, that no other's may enter; sizes and headings are not exact
PARTING_GATE = 2  # σ, tuned: two tracks that must move further to part are one vehicle
SEEN_TOGETHER, SEEN_LATELY = 0.15, 0.5  # s, tuned: two that were seen together so long, and one so lately, are two
PART_SLACK = 0.08  # a share of a box's height, tuned: by which a part of it may stand out, or end above its foot
SENIORITY = 0.2  # a probability, tuned: by which a younger track must be surer to replace an older

# The detector's noise.
EDGE_PIXELS, EDGE_SHARES = 0.7, np.array([0.024, 0.034] * 2)  # σ in px, and as shares of the width and height, tuned
WEAK_BOX_NOISE = 3  # tuned: σ grows by this factor times (1 - score)
CUT_BOX_NOISE, HIDDEN_EDGE_NOISE = 1.5, 2.3  # factors on σ, tuned
OWN_VEHICLE_MARGIN = 0.02  # a share of the image's height, physical: how well our bonnet's outline is known
# What is cut at one side may show only its bonnet, so its box is not the whole solid's.
PART_TOP_NOISE = 2  # tuned: a factor on its top's σ; with more, a crossing car at the border is not seen to grow
ASTRAY_SHARE, ASTRAY_TIME, RESTART_WEIGHT = 0.1, 0.25, 0.5  # of the box's sides, s, and a probability, tuned
HIDING_SCORE = 0.3  # tuned: a weaker box is too often false to hide another
HIDDEN_MARGIN = 0.05  # a share of the width, tuned: by which a nearer box may fall short of an edge that it hides
IGNORED_VARIANCE = 900.0  # rays², numerical: an edge is left out, while all arrays keep their shapes
OUTLIER_SQUARE = 2.0  # tuned: an edge's squared innovation over its variance, from which that variance is raised
USUAL_CHANGE = np.array([0.3, 0.26] * 2)  # σ, across and down, tuned: the median change of an edge's residual
NOISE_FACTORS = 0.7**2, 1.6**2  # tuned: the limits of the learned factor on the variances
NOISE_PRIOR, NOISE_MEMORY, NOISE_GAIN = 30.0, 600, 4  # edges, edges, and the median's step, tuned
SETTLING_TIME = 0.29  # s, tuned: a younger track says nothing of the noise

# What a detector's scores mean.
RECURS_IF_FALSE, RECURS_IF_REAL = 0.62, 0.99  # tuned: the probability that a box is found again in the next frame
SCORE_POWER = 0.6  # tuned: at first a box is real with probability score ** this, and never more
SCORE_LEVELS, SCORE_PRIOR, SCORE_MEMORY = 11, 12.0, 1000  # levels of score, and boxes at each, tuned
REAL_LIMITS = 0.1, 0.97  # probabilities, tuned
VISIBLE_SHARE = 0.5  # tuned: of a box that should be found again

# The ground plane.
GROUND_OFFSET, GROUND_OFFSET_TIME = 0.004, 7.0  # σ in rad and s, tuned: roads are not flat, and change as we drive
KERB, KERB_RANGE = 0.045, 5  # σ in m of a near object's ground, and m from which it fades in that offset, physical
UNKNOWN_PITCH, GIVEN_PITCH, ROLL = 0.03, 0.01, 0.015  # σ in rad, physical: of a mount on a vehicle
FAR_ROAD = 0.003  # σ in rad, tuned: the far road's pitch against the near road's
PITCH_SLIP = 0.01  # rad, tuned: a smaller correction of our pitch mostly undoes an error of the measured rotation
TILT_DRIFT = np.diag([1.7e-3, 3.5e-3]) ** 2  # rad² of pitch and roll for each metre driven, tuned
CURVATURE, CURVATURE_LENGTH = 1.5e-4, 100.0  # σ in 1/m of the road's upward bend, and m for which it lasts, physical
PITCH_DISTURBANCE_TIME = 1.0  # s, physical: in which a suspension settles
MOST_PITCH_BOXES = 20  # tuned: traffic moves together, so more boxes tell no more of the pitch
GROUND_TAILS = 4  # squared σ at which a box or a track has half its weight, tuned

# Association. Costs are negative log likelihoods.
ASSOCIATION_TAILS = 4  # degrees of freedom, tuned: detectors err grossly far more often than a Gaussian does
SURE_OVERLAP = 0.4  # intersection over union, tuned: this much passes whatever the gate says
FOLLOWED_OVERLAP, FOLLOWED_DISTANCE = 0.35, 2  # tuned: a box that overlaps a followed one is at most so many σ off
RESIDUAL_SHARE = 0.5  # tuned: of a track's last residual, that its next box is expected to have
OVERLAP_COST, SCORE_COST, LEAST_SCORE = 8, 2, 0.01  # for each unit of 1 - overlap and of -log(score + least), tuned
USUAL_SPREAD = 0.03  # σ as a share of the box, tuned: that of a prediction that costs nothing
MISS_COST = 19  # tuned
PDA_DETECTION_PROBABILITY = 0.9  # tuned
SAME_COLOURS, COLOUR_GATE = 4, 2  # tuned: with this log likelihood by colours, the gate is so many times as wide
HIDDEN_COLOUR_WEIGHT = 0.4  # tuned
BODY_PARTS, BODY_PART_SIDES = np.array([[0.5, 0.3], [0.5, 0.72]]), (0.7, 0.45)  # shares of the box, physical
MOST_COLOURED = 200  # boxes, numerical: in a larger crowd colours tell little

# Existence and class.
BIRTH_LOG_ODDS = -0.7  # tuned: added to a first box's own
RUN_WEIGHT, RUN_LOG_ODDS = 1.8, 0.3  # tuned: a long run of boxes has the log odds of one, times and plus these
ODDS_KEPT = 0.6  # tuned: the share of the old log odds that is kept after a correlation time
DETECTION_PROBABILITY = 0.7  # tuned: of an object in plain view
LEAST_DEPTH_GAP = 0.3  # m, physical: by which one solid must be nearer to hide another
LEAVING_RATE = 0.3  # 1/s, tuned: at which objects vanish for good
DELETED = 0.03  # a probability, tuned
MOVED = 0.5  # box heights, tuned: from where a track began
HILL, MOST_MISPLACED = 0.04, 4  # σ in rad by which a foot may lie off our road, physical; log odds at most, tuned
NEAR_HILL = 0.02  # σ in rad of the same for a near vehicle, once our pitch is known, tuned
COVERED_FOOT = 0.75  # tuned: the share of its width from which on a vehicle's wheels may all be hidden
LOWEST_VEHICLE = 0.65  # m, physical: a low car's height, if the camera is twice as high as it is taken to be
TALLEST = 1.5  # physical: a factor on its class's height that hardly any object exceeds
CLOSING_TIME, CLOSING_MISS = 3.0, 2.5  # s and m, physical: a course that passes so soon and so near is a closing one
AGREEING_OVERLAP, LOOMING_LOG_ODDS = 0.5, 2.0  # tuned: on such a course, a box that agrees with the image gains these
LOOMING_TIME = 1.2  # s, tuned: the age at which a track gains all of them
TOO_NEAR = 12  # m, physical: from here on a vehicle can fill so much of the view that a detector loses it
SURELY_REAL = 0.75  # a probability, tuned: a ghost looms too, so the image alone keeps no doubtful track
CLASS_MEMORY, CLASS_MARGIN = 3.0, 1.5  # s, and the factor by which another class must lead, tuned
UNKNOWN_VOTE = 0.3  # tuned: the weight of a box of class unknown


@dataclass(frozen=True)
class Rules:
    """What differs between groups of tracks. All are tuned."""

    confirmed: float  # the probability from which on a track is confirmed
    detection_share: float = 1  # a factor on the probability of detection
    coast_factor: float = 1  # on `tracker.max_coast`
    birth_margin: float = 0  # the share of the way to 1 by which `tracker.birth_score` is raised
    confirmed_unmoved: float = 0  # the probability that a track needs while it stays where it began
    neutral_likeness: float = 0.75  # the Bhattacharyya coefficient that says nothing
    colour_weight: float = 25  # the log likelihood of a unit more
    colour_renewal: float = 0.2  # the share of a track's histogram that each box renews
    colours_alone: bool = False  # whether `mean_shift`, if it is chosen, is their only measurer


VEHICLES = Rules(confirmed=0.58)  # a detector takes far more things for people than for cars
PEOPLE = Rules(confirmed=0.74)
# Before a fixed camera people stay in view and hide each other, a weak box of a post comes for ever, and the light
# changes little.
FIXED_CAMERA_PEOPLE = Rules(0.68, 0.2, 2, 1 / 3, 0.93, 0.72, 80, 0.07, colours_alone=True)

# The visual tracker. A displacement is (column, row, log scale).
FOLLOWED_UNDETECTED = 0.25  # s, tuned: for which measurers go on with a track that the detector has missed
FRAMES_KEPT_FOR, FRAMES_KEPT, PIXELS_KEPT = 2.0, (12, 60), 40_000_000  # s, frames and px, numerical: for late boxes
CATCH_UP_FRAMES = 3  # numerical: of the frames that passed while late boxes were made, so many are looked at
IMAGE_SPEED, IMAGE_SWERVE = 2, 0.7  # σ in box sizes a second, tuned: of an image's motion, and of its change
SCALE_SPEED = 0.3  # tuned: the change of log scale that counts as a move by one box size
DISPLACEMENT_TAILS = 4  # degrees of freedom, tuned
MEASURER_NOISE = 3  # tuned: a factor on a measurer's variances, which know only the image's noise
LEAST_DISPLACEMENT_ERROR = np.array([1.5, 1.5, 0.0005])  # σ, tuned
ASPECT_ERROR = np.array([0.4, 0.2, 2.5])  # σ in box widths and log scale for each radian that the view turns, tuned
SURFACE_INSET, NEAREST_SURFACE = 0.7, 0.5  # of the way from the centre to the footprint's rim, tuned; m, numerical
SURFACE_ERROR, SURFACE_ERROR_SHARE = 2, 0.04  # σ in m and as a share of the range, tuned: how deep the features lie
PITCH_CHANGE = 1.5  # tuned: σ of the pitch between two frames, over that of the pitch disturbance

# The output.
TURN_VARIANCE_SHARE = 0.3  # tuned: of the variance of our yaw rate and sideways speed, that the filters do not hold
VELOCITY_FLOOR, VELOCITY_FLOOR_RATE = 0.1, 0.01  # σ in m/s, and in 1/s of the range along the line of sight, tuned
POSITION_FLOOR, BEARING_FLOOR, RANGE_FLOOR = 0.06, 0.002, 0.015  # σ in m, rad and as a share of the range, tuned
DETECTOR_SHARE, MEASURER_SHARE = 0.25, 0.5  # tuned: of the reported box; the rest is the model's
HIDES_SCENE_FOR = 0.47  # s after its last detection, tuned
# A filter's noises are generous, to catch the rare hard manoeuvre. Most driving is calmer, and so are the paths.
PATH_CAR_DEVIATIONS = np.array([1, 1, 0.8, 0.4, 0.35, 0.15])  # shares of the filter's σ, tuned
PATH_ACCELERATION_NOISE, PATH_TURN_SHARE, PATH_VELOCITY_SHARE = 0.3, 0.4, 0.5  # m/s², and shares of the noise, tuned
PATH_ACCELERATION_FLOOR = 0.1, 0.25  # m/s², and for each m²/s² of the speed's variance, tuned: less is mostly noise

# Stitching fragments, after the whole recording.
STITCH_GAP, STITCH_GATE = 4.0, 3.5  # s and σ, tuned
STITCH_NOISE = np.array([0.3, 0.3, 0.5, 0.5, 0.02])  # σ of position (m), velocity (m/s) and log height, tuned
STITCH_MISS_COST = 9  # tuned: the negative log density with which an unrelated track turns up

# A blob's orientation.
BLOB_HEIGHT = 1.5  # m, physical
BLOB_HEADING_ERROR, BLOB_ERROR_TIME = 0.12, 0.5  # σ in rad for a car seen from above, and s for which it lasts, tuned
BLOB_ELONGATIONS, BLOB_SMEAR = (1e-3, 1.2), 6  # m², tuned: limits of the moments' difference; a smear that doubles σ
BLOB_LEAST_DROP = 0.1  # m, numerical: from the camera down to the blob's middle

# The wireframe as a measurer: (x, y, yaw, length, width, height, ground).
SHAPE_ERROR = np.array([1.0, 1.0, 0.05, 1, 0.5, 0.5, 0.3])  # σ in m and rad, tuned: no wireframe is the real shape
SHAPE_ERROR_TIME, SHAPE_SLACK = (
    0.5,
    0.1,
)  # s for which it lasts, and the share by which a fit may leave the solid, tuned
SHAPE_TAILS, SHAPE_EVIDENCE = 4, 0.1  # tuned: the fit starts at the leading heading, so it says little of the others

# The wireframe as a tracker.
MODEL_POSE_ERROR = np.array([0.1, 0.1, 0.04])  # σ in m, m and rad, tuned
BLOB_ELEVATION, BLOB_POSITION_ERROR = 0.5, 0.3  # m above the road of a blob's centre, physical; its σ in m, tuned
BLOB_TOUCH, BLOB_AREAS = 0.2, (0.4, 1.6)  # tuned: the share at which a blob touches a model; its area if it is one's
BLOB_OVERLAP = 0.5  # intersection over union, tuned: of a new model's box with its blob
TRAIL_PERIOD, TRAIL_LENGTH = 0.09, 0.4  # s between the three frames that start a model, and m over them, tuned
FASTEST_VEHICLE = 40.0  # m/s, physical
MODEL_PRIOR = np.array([0.3, 0.3, 0.3, 1.5, 0.1, 1, 0.1, 0.05, 0.05, 0, 1e-4, 0])  # σ of a new state, tuned
MODEL_LEAST_HEADING_ERROR = 0.05  # σ in rad, tuned
MODEL_ASTRAY, MODEL_LOST_FOR = 0.375, 0.35  # lengths from its blob, and s without a fit, tuned: it then restarts
MODEL_COAST = 1.0  # s without a blob, tuned
MODEL_SCORE, MODEL_EXISTENCE = 0.9, 0.964  # what is reported, tuned
PARKING_NOISE, PARKING_SPEEDS = 0.25, (1, 3)  # rad, and m/s between which it holds, tuned: a parking car steers hard
PLAIN_BACKGROUND, PLAIN_BLUR = (64, 48), 7  # px, tuned: the size at which the background is made plain, and the median
