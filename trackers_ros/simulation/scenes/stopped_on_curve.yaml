# A stopped car 120 m along a curve of 250 m radius, at 60 km/h.
duration: 9
ego:
  speed: 16.67
  manoeuvres:
    - {curvature: 0.004}
actors:
  - {x: 114.3, y: 28.25, yaw: 0.48}
