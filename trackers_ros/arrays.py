"""Names for the kinds of array that cross the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Floating-point numbers."""
Mask = NDArray[np.bool_]
Indices = NDArray[Any]
"""Whole numbers."""
Image = NDArray[Any]
"""Eight bits a channel: (rows, columns) grey, or (rows, columns, 3) blue, green, red."""
