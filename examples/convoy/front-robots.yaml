# Laid over front.yaml: the last two robots have left this gateway's arena.
components:
  robot8: { events: absent.ev }
  robot9: { events: absent.ev }
