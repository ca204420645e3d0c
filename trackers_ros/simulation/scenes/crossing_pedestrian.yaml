# A pedestrian at 5 km/h crosses from the right, with us at 40 km/h.
duration: 6
ego: {speed: 11.11}
actors:
  - {class: pedestrian, x: 55, y: -6.6, yaw: 1.571, speed: 1.39}
