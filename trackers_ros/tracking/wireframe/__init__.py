"""Pece and Worrall's wireframes: as one more measurement of a vehicle, or as a tracker of their own."""
