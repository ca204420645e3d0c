# A slow robot among people, with a differential drive and the camera above its turning centre.
/**:
  ros__parameters:
    mount:
      height: 0.4  # measure yours; if the camera is ahead of the turning centre, set mount.x too
    vehicle:
      front: 0.3
      rear: 0.3
      width: 0.5
      rear_axle: 0.0
    collision:
      horizon: 3.0
      reaction_time: 0.3
      caution_deceleration: 0.15
      warning_deceleration: 0.25
