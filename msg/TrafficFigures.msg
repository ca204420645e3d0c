# The traffic at one counting line, in one lane, of one class, over one interval. -1 stands for none.
builtin_interfaces/Time start
builtin_interfaces/Time end
float64 observed  # s of the interval in which the output was valid

string line
string lane  # empty for those who were in no lane
string classification  # such as "car", or "all"

uint32 count
float64 flow  # per hour
float64 mean_speed  # m/s, of those counted
float64 density  # per kilometre of the lane
float64 occupancy  # the share of the time in which the line was covered
float64 headway  # s, the mean time since the one before
