# Laid over building.yaml: the control is in another gateway, and so is the guest.
components:
  control:
    udp: { listen: "${FLOOR:-127.0.0.1:5000}", peer: "${CONTROL:-127.0.0.1:5001}" }
    envelope: native
  guest: { events: absent.ev }
