# An e-puck follows a black line.
#   devsgw run gateway.yaml --ui 7700            in real time, with a live page
#   devsgw simulate gateway.yaml --until 10min   in virtual time
version: 1

arena: track.yaml

components:
  robot:
    device: epuck
    # The seed decides how crooked it starts, and how much its wheels slip.
    simulated: { at: [0.5, 0.2], heading: 0, angle_noise: 40, distance_noise: 0.2 }

  follower:
    model: follower.cdd
    needs: [robot]                  # without readings, what it said no longer counts
    # parameters: { speed: 600 }

couplings:
  - robot.floor -> follower.floor
  - from: follower.wheels
    to: robot.speed
    steps: [{ clamp: { min: -1000, max: 1000 } }, round]   # whole steps that the wheels can do
