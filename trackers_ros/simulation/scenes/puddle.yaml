# A robot drives through a puddle, which mirrors the room.
duration: 5
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.5}
patches:
  - {kind: puddle, x: 2.6, length: 1.2, width: 0.9}
