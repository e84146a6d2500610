# A room with furniture and a narrow alcove. Metres, from the lower left corner.
size: [1.0, 0.8]
walls:
  - { from: [0.84, 0.0], to: [0.84, 0.2] }
boxes:
  - { at: [0.15, 0.7], size: [0.3, 0.2] }
  - { at: [0.27, 0.24], size: [0.14, 0.1] }
circles:
  - { at: [0.73, 0.54], radius: 0.06 }
