# A PowerDEVS model with NetReceive and NetSend steers a simulated e-puck.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    program: [./model, -tf, "1e6"]  # `make` builds it. Remove this line to run from the editor.
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}  # the model sends here
      peer: ${TOOL:-127.0.0.1:5001}  # and listens here
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    timeout: 500ms  # after this much silence it counts as down
    inputs:
      InIR: { id: 1, type: f64x8 }
    outputs:
      OutMotor: { id: 2, type: i32 }

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
