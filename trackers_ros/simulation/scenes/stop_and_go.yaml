# Harmless: we follow a car through stop-and-go traffic, a second behind its moves.
duration: 16
ego:
  speed: 8
  manoeuvres:
    - {start: 3, acceleration: -2}
    - {start: 9, acceleration: 1.5}
    - {start: 12.5, acceleration: -2}
actors:
  - x: 15.5
    speed: 8
    manoeuvres:
      - {start: 2, acceleration: -2}
      - {start: 8, acceleration: 1.5}
      - {start: 11.5, acceleration: -2}
