# Laid over gateway.yaml: the robot is a real one. `devsgw scan` finds its address.
components:
  robot:
    rfcomm: { address: "${EPUCK:-10:00:E8:AD:69:24}" }
