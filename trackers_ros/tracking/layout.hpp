// A track's filter state, as layout.py describes it.
#pragma once

#include "kernel/matrix.hpp"

enum { POSITION = 0, YAW = 2, RATES = 3, SIZE = 6, RISE = 9, STATES = 10 };
enum { STANDING, MOVING, MODES };

using State = Vector<STATES>;
using Covariance = Square<STATES>;
