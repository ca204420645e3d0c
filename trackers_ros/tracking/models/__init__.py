"""How objects move, how they appear in the image, and how the road and the detector err."""
