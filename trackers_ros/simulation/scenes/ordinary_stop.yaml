# Harmless: from 50 km/h we brake at 2 m/s², and stop 4 m behind a car.
duration: 11
ego:
  speed: 13.9
  manoeuvres:
    - {start: 3, acceleration: -2}
actors:
  - {x: 97.85}
