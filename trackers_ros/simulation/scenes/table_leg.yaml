# A robot drives at the leg of a table.
duration: 6
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.5}
obstacles:
  - {x: 2.8, y: 0.08, length: 0.05, width: 0.05, height: 0.7}
  - {x: 2.8, y: 1.28, length: 0.05, width: 0.05, height: 0.7}
  - {x: 3.6, y: 0.08, length: 0.05, width: 0.05, height: 0.7}
  - {x: 3.6, y: 1.28, length: 0.05, width: 0.05, height: 0.7}
  - {x: 3.2, y: 0.68, length: 0.9, width: 1.3, height: 0.04, elevation: 0.7}
