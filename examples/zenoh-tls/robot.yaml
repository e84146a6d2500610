# Only an operator with a certificate may move this robot, or hear it.
version: 1

components:
  robot:
    device: epuck
    simulated: {}
    period: 500ms

  operator:
    zenoh:
      prefix: epuck
      listen: tls/${ZENOH:-127.0.0.1:7447}
      config: robot.json5
    codec: json
    timeout: 1s   # after this much silence the robot stops
    inputs: { pose: f64x3 }
    outputs: { speed: i16x2 }

couplings:
  - operator.speed -> robot.speed
  - robot.pose -> operator.pose
