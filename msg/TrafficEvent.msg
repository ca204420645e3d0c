# Something that happened on the road. It is told once.
uint8 STOPPED=0
uint8 WRONG_WAY=1
uint8 NEAR_COLLISION=2

uint8 kind
uint64 track_id
string lane
geometry_msgs/Point position

uint64 other_id  # of a near-collision
float64 time_to_collision  # s, likewise
