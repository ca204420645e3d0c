# A stopped car in our lane, at 72.4 km/h (after NHTSA's forward collision test).
duration: 9
ego: {speed: 20.11}
actors:
  - {x: 150}
