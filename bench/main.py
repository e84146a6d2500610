"""Prints the figures as a Markdown table. `bench/run` prepares what this needs."""

import argparse

import footprint
import growth
import hops
import models
import round_trip

USUAL = [
    hops.udp,
    hops.layouts,
    hops.zenoh,
    hops.nodes,
    round_trip.helics,
    hops.size,
    hops.priority,
    hops.watching,
    models.devstone,
    models.lateness,
    models.robots,
    footprint.idle,
    growth.check,
]
BY_NAME = {part.__name__: part for part in [*USUAL, footprint.soak]}

parser = argparse.ArgumentParser(prog="bench/run")
parser.add_argument(
    "parts", nargs="*", help=f"any of: {', '.join(BY_NAME)}; all but soak by default"
)
chosen = parser.parse_args().parts
if unknown := set(chosen) - BY_NAME.keys():
    parser.error(f"there is no part {unknown.pop()}")

print("| What | devsgw | Peer | Ratio (least to most) | Target |\n|---|---|---|---|---|")
for part in [BY_NAME[name] for name in chosen] or USUAL:
    part()
