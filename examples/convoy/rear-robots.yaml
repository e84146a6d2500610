# Laid over rear.yaml: the last two robots are on WiFi, or are `epuck-sim`.
components:
  robot8: { device: epuck, cruise_speed: 1000, tcp: { connect: "${ROBOT8:-127.0.0.1:5008}" } }
  robot9: { device: epuck, cruise_speed: 1000, tcp: { connect: "${ROBOT9:-127.0.0.1:5009}" } }
