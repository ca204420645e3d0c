# A fixed camera's traffic.
std_msgs/Header header  # the tracks' stamp, or while none come the present time; the vehicle frame

bool valid  # if false, nothing is being counted
string reason  # why not, in words
TrafficFigures[] current  # of the interval under way
TrafficFigures[] finished  # of an interval that has just ended; each is sent once
TrafficEvent[] events  # since the last report
