# Laid over convoy.yaml: the last two pilots are in another gateway, that of rear.yaml.
components:
  pilot8:
    zenoh: &rear { prefix: convoy/8, listen: "tcp/${ZENOH:-127.0.0.1:7447}" }
    codec: json
    timeout: 2s
  pilot9: { zenoh: { <<: *rear, prefix: convoy/9 }, codec: json, timeout: 2s }
