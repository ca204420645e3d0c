# A robot drives at a plain wall.
duration: 6
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.5}
obstacles:
  - {x: 2.85, length: 0.1, width: 10, height: 2.6}
