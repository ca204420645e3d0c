# CDnet's highway. Its dashes are taken to be 9 m apart and its lanes 3.6 m wide, which was not measured.
points:
  - {pixel: [129, 216.6], road: [0, 0]}
  - {pixel: [159, 160.3], road: [9, 0]}
  - {pixel: [179.7, 124.7], road: [18, 0]}
  - {pixel: [204.5, 78.5], road: [36, 0]}
  - {pixel: [252.5, 216.6], road: [0, -3.6]}
  - {pixel: [261, 124.7], road: [18, -3.6]}
lanes:
  - {name: inner, centre: [[184, 60], [72, 215]], width: 3.6}
  - {name: outer, centre: [[240, 60], [190, 215]], width: 3.6}
lines:
  - {name: gate, ends: [[66, 150], [262, 150]]}
