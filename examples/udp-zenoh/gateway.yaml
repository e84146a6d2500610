# A program that sends a C struct over UDP, and one that speaks JSON over Zenoh.
version: 1

components:
  driver:
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}   # the driver sends here
      peer: ${TOOL:-127.0.0.1:5001}        # and listens here
    envelope: network-msg                  # an i32 id, then the value
    exact: true  # a frame of a longer type is refused
    outputs:
      OutIR: { id: 1, type: f64x8 }
    inputs:
      InMotor: { id: 2, type: i32, failsafe: 0 }

  controller:
    zenoh:
      prefix: lab/controller               # its keys are lab/controller/InIR and so on
      connect: ["tcp/${ZENOH:-127.0.0.1:7447}"]
    codec: json
    timeout: 500ms                         # after this much silence the driver gets its failsafe
    inputs:
      InIR: f64x8
    outputs:
      OutMotor: i32

couplings:
  - driver.OutIR -> controller.InIR
  - from: controller.OutMotor
    to: driver.InMotor
    steps:
      - on_change: { refresh: 1s }
