# A PowerDEVS model with the readudp and sendudp blocks of the UBA fork steers a simulated e-puck.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    profile: powerdevs                      # one number a datagram, one UDP port a number
    udp:
      listen: ${GATEWAY:-127.0.0.1:62000}   # its sendudp block sends here
      peer: ${TOOL:-127.0.0.1:63000}        # its readudp blocks listen here and on the next seven
    timeout: 500ms
    inputs:
      InIR: f64x8
    outputs:
      OutMotor: i32

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
