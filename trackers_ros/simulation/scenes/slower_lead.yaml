# A car at 32.2 km/h ahead, with us at 72.4 km/h.
duration: 10
ego: {speed: 20.11}
actors:
  - {x: 100, speed: 8.94}
