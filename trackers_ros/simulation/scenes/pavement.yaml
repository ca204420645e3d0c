# Harmless: people walk along the pavement, 1.5 m from our side, as we pass at 40 km/h.
duration: 7
ego: {speed: 11.11}
actors:
  - {class: pedestrian, x: 40, y: -2.7, speed: 1.39}
  - {class: pedestrian, x: 75, y: -2.7, yaw: 3.1416, speed: 1.39}
