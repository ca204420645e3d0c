# A predicted state, in SI units, in the frame of the header as it lies at the header's stamp.
float64 time  # seconds after that stamp
float64 x
float64 y
float64 yaw
float64 vx
float64 vy
float64[9] covariance  # of (x, y, yaw), row by row
