# The gateway beside the controller. The robot is behind UDP, as in the paper.
version: 1

components:
  robot:
    udp:
      listen: ${CONTROLLER_GATEWAY:-127.0.0.1:5001}
      peer: ${ROBOT_GATEWAY:-127.0.0.1:5000}
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    outputs:
      distance: { id: 1, type: f64x8 }
    inputs:
      command: { id: 2, type: i32, failsafe: 0 }

  controller:
    model: controller.cdd

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
