# The gateway beside the robot. The controller is behind UDP, as in the paper.
version: 1

arena: arenas/room.yaml

components:
  robot:
    device: epuck
    simulated: {}

  controller:
    udp:
      listen: ${ROBOT_GATEWAY:-127.0.0.1:5000}
      peer: ${CONTROLLER_GATEWAY:-127.0.0.1:5001}
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    timeout: 500ms                  # after this much silence the robot stops
    deadline: { from: InIR, to: OutMotor, within: 50ms }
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
