# A car at 50 km/h moves into our lane in 2.4 s, with us at 72.4 km/h.
duration: 8
ego: {speed: 20.11}
actors:
  - x: 38
    y: 3.5
    speed: 13.9
    manoeuvres:
      - {start: 2.0, curvature: -0.0126}
      - {start: 3.2, curvature: 0.0126}
      - {start: 4.4}
