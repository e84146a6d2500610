# Your keyboard and an Arduino that runs board/board.ino.
# Upload the sketch, and close the Serial Monitor, which holds the port. Then:
#   BOARD=/dev/ttyACM0 devsgw run gateway.yaml      and type: left,120
version: 1

components:
  board:
    serial:
      path: ${BOARD:-/dev/ttyACM0}  # the port that the Arduino IDE shows
      baud: 115200
      settle: 2s                    # an Uno restarts when its port opens
    timeout: 1s                     # after this much silence it counts as down
    outputs:
      volts: f64
      pwm: u8x2
    inputs:
      left: { type: u8, initial: 0, failsafe: 0 }   # 0 is sent when `me` ends
      right: { type: u8, initial: 0, failsafe: 0 }
    sends:                          # what the sketch prints
      - text: "volts:{volts},pwm:{pwm}"
    expects:                        # what the sketch reads
      - text: "m {left} {right}\n"
        every: 100ms                # the sketch stops after 500 ms without a command

  me:
    stdio: {}                       # one `port,value` a line
    outputs: { left: u8, right: u8 }
    inputs: { volts: f64, pwm: u8x2 }

couplings:
  - me.left -> board.left
  - me.right -> board.right
  - from: board.volts
    to: me.volts
    steps:
      - on_change: { tolerance: 0.1 }
      - throttle: 1s                # an open pin wanders, and would fill the screen
  - from: board.pwm
    to: me.pwm
    steps: [on_change]
