# A gateway between your keyboard and a program that speaks UDP.
#   devsgw check gateway.yaml    finds mistakes
#   devsgw run gateway.yaml      then type: speed,1.5
version: 1

components:
  # Inputs and outputs are the component's own: the gateway receives its
  # outputs, and sends to its inputs.
  me:
    stdio: {}                       # one `port,value` a line
    outputs:
      speed: f64
    inputs:
      position: f64x2               # an array of two

  simulator:
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}   # the simulator sends here
      peer: ${TOOL:-127.0.0.1:5001}        # and listens here
    envelope: text                  # or json, or network-msg for a C struct
    # timeout: 500ms                # this much silence makes it down
    inputs:
      speed: { type: f64, failsafe: 0 }    # 0 is sent when `me` ends
    outputs:
      position: f64x2

couplings:
  - me.speed -> simulator.speed
  - from: simulator.position
    to: me.position
    steps:
      - on_change                   # repeats are not passed on
