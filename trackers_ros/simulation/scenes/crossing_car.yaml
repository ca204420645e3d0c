# A car at 23 km/h crosses from the right, with us at 40 km/h.
duration: 6
ego: {speed: 11.11}
actors:
  - {x: 55, y: -31.3, yaw: 1.571, speed: 6.5}
