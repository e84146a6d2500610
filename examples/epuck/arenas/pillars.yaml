# A hall of thick and thin pillars. Metres, from the lower left corner.
size: [1.2, 1.0]
circles:
  - { at: [0.25, 0.24], radius: 0.07 }
  - { at: [0.6, 0.2], radius: 0.03 }
  - { at: [0.95, 0.15], radius: 0.1 }
  - { at: [0.34, 0.52], radius: 0.02 }
  - { at: [0.86, 0.55], radius: 0.04 }
  - { at: [0.22, 0.78], radius: 0.05 }
  - { at: [0.58, 0.78], radius: 0.06 }
  - { at: [1.0, 0.8], radius: 0.03 }
