# An xdevs.java model steers a simulated e-puck. `make` writes its ports from this file.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    program: [java, -cp, classes, Main]  # it is told the addresses below
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}  # the program sends here
      peer: ${TOOL:-127.0.0.1:5001}  # and listens here
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    timeout: 500ms  # after this much silence it counts as down
    inputs:
      InIR: { id: 1, type: f64x8 }
    outputs:
      OutMotor:
        id: 2
        type: i32
        names:
          STOP: 0
          MOVE_FORWARD: 1
          TURN_45_LEFT: 2
          TURN_90_LEFT: 3
          TURN_45_RIGHT: 4
          TURN_90_RIGHT: 5
          TURN_180: 6

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
