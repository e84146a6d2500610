# Corridors, dead ends and free ends of walls. Metres, from the lower left corner.
size: [1.2, 1.0]
walls:
  - { from: [0.16, 0.0], to: [0.16, 0.25] }
  - { from: [0.4, 0.25], to: [0.8, 0.25] }
  - { from: [0.8, 0.25], to: [0.8, 0.5] }
  - { from: [1.0, 0.5], to: [1.2, 0.5] }
  - { from: [1.04, 0.0], to: [1.04, 0.25] }
  - { from: [0.0, 0.5], to: [0.35, 0.5] }
  - { from: [0.25, 0.75], to: [0.6, 0.75] }
  - { from: [0.6, 0.75], to: [0.6, 1.0] }
  - { from: [0.9, 0.84], to: [1.2, 0.84] }
