# Laid over controller.yaml: the robot is behind Zenoh.
components:
  robot:
    zenoh: { connect: "tcp/${ZENOH:-127.0.0.1:7447}" }
    envelope: none
    codec: json
    outputs:
      distance: { type: f64x8, zenoh: { key: epuck/InIR } }
    inputs:
      command: { type: i32, failsafe: 0, zenoh: { key: epuck/OutMotor } }
