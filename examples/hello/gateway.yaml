# One gateway plays both ends of two real links, so that a count goes
# from a model over UDP, then over Zenoh, to the screen.
version: 1

components:
  counter:
    model: counter.cdd

  udp_out:
    udp: { peer: "${UDP:-127.0.0.1:5000}" }
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    inputs: { count: { id: 1, type: i32 } }
  udp_in:
    udp: { listen: "${UDP:-127.0.0.1:5000}" }
    envelope: network-msg
    exact: true  # a frame of a longer type is refused
    outputs: { count: { id: 1, type: i32 } }

  zenoh_out:
    zenoh: { prefix: hello, listen: "tcp/${ZENOH:-127.0.0.1:7447}" }
    codec: json
    inputs: { count: i32 }
  zenoh_in:
    zenoh: { prefix: hello, connect: "tcp/${ZENOH:-127.0.0.1:7447}" }
    codec: json
    outputs: { count: i32 }

  screen:
    stdio: {}
    inputs: { after_udp: i32, after_zenoh: i32 }

couplings:
  - counter.count -> udp_out.count
  - from: udp_in.count
    to: [screen.after_udp, zenoh_out.count]
  - zenoh_in.count -> screen.after_zenoh
