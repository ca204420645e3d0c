"""Where each quantity lies in a track's filter state.

Every motion model has the pose first and three rates after it. Then come the logarithms of length,
width and height, and the *rise*: the angle by which the object's own ground lies above our road.
"""

POSITION, YAW, POSE, RATES, MOTION = slice(0, 2), 2, slice(0, 3), slice(3, 6), slice(0, 6)
SIZE, RISE = slice(6, 9), 9
STATES = 10

STANDING, MOVING = 0, 1
"""The two modes that are kept under each guess at the heading."""
