# Type `speed,300 300`, and watch the pose change.
version: 1

components:
  me:
    stdio: {}
    outputs: { speed: i16x2 }
    inputs: { pose: f64x3 }

  robot:
    zenoh:
      prefix: epuck
      connect: tls/${ZENOH:-127.0.0.1:7447}
      config: operator.json5
    codec: json
    inputs:
      speed: { type: i16x2, failsafe: [0, 0], repeat: 200ms }   # so the robot knows that you are there
    outputs: { pose: f64x3 }

couplings:
  - me.speed -> robot.speed
  - robot.pose -> me.pose
