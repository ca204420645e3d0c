# The car 30 m ahead, at 72.4 km/h like us, brakes at 0.3 g.
duration: 9
ego: {speed: 20.11}
actors:
  - x: 33.85  # 30 m from bumper to bumper
    speed: 20.11
    manoeuvres:
      - {start: 3, acceleration: -2.94}
