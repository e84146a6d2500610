version: 1

arena:
  size: [1.2, 1.0]
  walls:
    - { from: [0.45, 0.0], to: [0.45, 0.25] }
    - { from: [0.0, 0.5], to: [0.55, 0.5] }
    - { from: [0.85, 0.2], to: [0.85, 0.6] }

components:
  robot: { device: epuck, simulated: { at: [0.15, 0.15] } }
  bumper: { model: bumper.cdd }
  cart: { model: cart.cdd, needs: [bumper], wait: true }

couplings:
  - robot.distance -> bumper.distance
  - bumper.touch -> cart.bumper
  - cart.command -> robot.command
  - cart.speed -> robot.speed
