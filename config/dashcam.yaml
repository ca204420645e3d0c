# A camera behind a car's windscreen. Copy this file, measure your vehicle, and pass the copy as
# `params_file:=` to the launch file or as `--config` to `trackers-ros`.
# docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    # Speeds and distances scale with the camera's height, so measure it and set it here.
    # mount:
    #   height: 1.3
    vehicle:
      front: 1.7  # m from the camera to the front bumper
      rear: 2.4
      width: 1.8
      rear_axle: 1.1
    collision:
      reaction_time: 1.0
