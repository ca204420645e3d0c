# Several cameras on one vehicle, for cameras.launch.xml. Copy this file, measure each camera's place, and pass
# the copy as `params_file:=`. docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    detector:
      threads: 1  # each camera has a detector of its own, and they share the cores
    vehicle:
      front: 1.7  # m from the origin, which all cameras share, to the front bumper
      rear: 2.4
      width: 1.8

# One block for each camera.
# /**/front/tracker_node:
#   ros__parameters:
#     mount: {height: 1.3}
/**/rear/tracker_node:
  ros__parameters:
    mount: {x: -2.3, yaw: 3.1416}  # and its height
