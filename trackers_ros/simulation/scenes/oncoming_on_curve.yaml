# Harmless: oncoming traffic on a left-hand curve of 200 m radius, at 60 km/h.
duration: 7
ego:
  speed: 16.67
  manoeuvres:
    - {curvature: 0.005}
actors:
  - {x: 101.61, y: 32.48, yaw: -2.5916, speed: 16.67, manoeuvres: [{curvature: -0.005089}]}
  - {x: 139.86, y: 63.10, yaw: -2.3416, speed: 16.67, manoeuvres: [{curvature: -0.005089}]}
  - {x: 169.35, y: 102.23, yaw: -2.0916, speed: 16.67, manoeuvres: [{curvature: -0.005089}]}
