# One road user, in SI units, in the frame of the TrackArray's header.
uint8 UNKNOWN=0
uint8 CAR=1
uint8 TRUCK=2
uint8 BUS=3
uint8 MOTORCYCLE=4
uint8 CYCLIST=5
uint8 PEDESTRIAN=6

uint8 TENTATIVE=0  # not yet confirmed
uint8 TRACKED=1  # confirmed, and seen since the last message
uint8 COASTING=2  # confirmed, and predicted from earlier detections

uint64 id  # never reused while the node runs
uint8 classification
uint8 status
float64 existence_probability
float64 score  # of the last detection
bool standing  # then its velocity is exactly zero
float64 age  # s
float64 time_since_seen  # s

geometry_msgs/PoseWithCovariance pose  # the centre of the footprint
geometry_msgs/TwistWithCovariance twist  # over the ground, in the header frame's axes
geometry_msgs/AccelWithCovariance acceleration  # likewise
float64[64] covariance  # of (x, y, yaw, vx, vy, yaw rate, ax, ay) together, row by row

geometry_msgs/Vector3 size  # length, width, height
geometry_msgs/Vector3 size_deviation
ImageBox box
PathPoint[] path  # from now to 5 s ahead
