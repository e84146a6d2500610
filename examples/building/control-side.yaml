# Laid over building.yaml: the floor is in another gateway.
components:
  floor:
    udp: { listen: "${CONTROL:-127.0.0.1:5001}", peer: "${FLOOR:-127.0.0.1:5000}" }
    envelope: native
