# A robot drives at a plain box of 0.3 m.
duration: 6
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.5}
obstacles:
  - {x: 2.95, y: 0.05, yaw: 0.2, length: 0.3, width: 0.3, height: 0.3}
