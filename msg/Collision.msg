# A possible collision, in SI units. All but the probability assume that it does happen.
uint8 NONE=0
uint8 CAUTION=1
uint8 WARNING=2

uint64 track_id
uint8 level
float64 probability  # that the footprints meet within the horizon
float64 time_to_collision  # s after the header's stamp
float64 time_to_collision_deviation  # s
geometry_msgs/Point point  # where they first touch
float64 closing_speed  # m/s, at that moment
float64 required_deceleration  # m/s², that avoids it when begun after the reaction time
