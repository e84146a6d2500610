# Laid over nodes.yaml: the last two robots join their pilots, and are on WiFi or are `epuck-sim`.
components:
  robot8: { node: rear, tcp: { connect: "${ROBOT8:-127.0.0.1:5008}" } }
  robot9: { node: rear, tcp: { connect: "${ROBOT9:-127.0.0.1:5009}" } }
