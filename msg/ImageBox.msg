# A rectangle in the raw image, in pixels from its top left corner.
float64 left
float64 top
float64 right
float64 bottom
