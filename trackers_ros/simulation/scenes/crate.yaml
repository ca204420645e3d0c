# A crate of 1 m lies in our lane, at 50 km/h.
duration: 5
rate: 10
ego: {speed: 14}
obstacles:
  - {x: 58, y: 0.1, textured: true}
