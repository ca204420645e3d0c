# A robot drives between a plain and a textured wall, 1.4 m apart.
duration: 5
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.5}
obstacles:
  - {x: 5, y: 0.75, length: 12, width: 0.1, height: 2.6}
  - {x: 5, y: -0.75, length: 12, width: 0.1, height: 2.6, textured: true}
