# The road users at one image.
std_msgs/Header header  # the image's stamp, and the frame of the tracks

bool valid  # if false, an empty list does not mean a clear road
string reason  # why not, in words
bool calibrated  # false: the field of view is assumed, and metres are approximate

uint32 image_width  # of the image that the boxes refer to
uint32 image_height
EgoMotion ego
Track[] tracks
