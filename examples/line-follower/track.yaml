# A track with bends both ways, 2.4 m long. Metres, from the lower left corner.
size: [1.2, 0.9]
lines:
  - points: [[0.2, 0.2], [1.0, 0.2], [1.0, 0.75], [0.6, 0.5], [0.2, 0.75]]
    closed: true
    round: 0.12
