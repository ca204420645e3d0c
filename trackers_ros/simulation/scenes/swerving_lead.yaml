# The car ahead swerves into the next lane, and shows a standing one.
ego: {speed: 14}
actors:
  - x: 18
    speed: 14
    manoeuvres:
      - {start: 2.2, curvature: 0.022}
      - {start: 3.1, curvature: -0.022}
      - {start: 4.0}
  - {x: 78}
