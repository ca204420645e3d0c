# Harmless: parked cars, passed at 1 m and 50 km/h.
duration: 7
ego: {speed: 13.9}
actors:
  - {x: 40, y: -2.78}
  - {x: 47, y: -2.78}
  - {x: 55, y: -2.78}
  - {x: 68, y: -2.78}
  - {x: 75, y: -2.78}
  - {x: 88, y: -2.78}
