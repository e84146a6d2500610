# Laid over robot.yaml: the controller is behind Zenoh.
components:
  controller:
    zenoh: { prefix: epuck, listen: "tcp/${ZENOH:-127.0.0.1:7447}" }
    envelope: none
    codec: json
