# Our own motion, in SI units.
bool valid  # false: not measured in this frame, but carried on from before
bool fixed  # a roadside camera

string base_frame
string odom_frame
geometry_msgs/PoseWithCovariance pose  # of base_frame in odom_frame
geometry_msgs/TwistWithCovariance twist  # in base_frame's axes
float64 acceleration  # along the travel, m/s²
float64 yaw_acceleration  # rad/s²

# The mount in use: the camera in base_frame, with the signs of REP 103.
geometry_msgs/Point mount_position
float64 mount_roll
float64 mount_pitch
float64 mount_yaw
