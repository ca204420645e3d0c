# A slow robot among furniture, on a polished floor.
duration: 10
rate: 10
indoors: true
camera: {width: 640, height: 480, focal_length: 460}
mount: {height: 0.3}
vehicle: {front: 0.3, rear: 0.3, width: 0.5, rear_axle: 0}
footage: {gloss: 0.3}
ego: {speed: 0.3}
obstacles:
  - {x: 2.2, y: 0.55, length: 0.05, width: 0.05, height: 0.7}
  - {x: 2.2, y: 1.75, length: 0.05, width: 0.05, height: 0.7}
  - {x: 3, y: 0.55, length: 0.05, width: 0.05, height: 0.7}
  - {x: 3, y: 1.75, length: 0.05, width: 0.05, height: 0.7}
  - {x: 2.6, y: 1.15, length: 0.9, width: 1.3, height: 0.04, elevation: 0.7}
  - {x: 1.6, y: -0.9, length: 0.9, width: 0.5, height: 1.8}
  - {x: 3.0, y: -0.8, yaw: 0.3, length: 0.4, width: 0.4, height: 0.4, textured: true}
  - {x: 4.5, y: -1.0, length: 1.4, width: 0.5, height: 1.2, textured: true}
  - {x: 4.6, y: 0.9, length: 0.5, width: 0.5, height: 0.7}
  - {x: 6.5, y: 0.3, length: 0.5, width: 2.0, height: 0.9, textured: true}
