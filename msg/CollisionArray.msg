# The possible collisions at one image.
std_msgs/Header header  # the tracks' stamp, or while none come the present time; the vehicle frame

bool valid  # if false, an empty list does not mean a clear road
string reason  # why not, in words
float64 horizon  # s that were looked ahead
bool follows_plan  # our own path is the planner's, not our present motion
Collision[] collisions  # most urgent first
