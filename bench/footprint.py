"""What a gateway takes when it is idle, and whether that grows."""

import time

from rig import Running, figures, gateway, hop, paper, port, row

SOAK = 10_000_000


def idle() -> None:
    def measure(what: str, running: Running, limit_mb: int) -> None:
        time.sleep(1)
        before = running.wake_ups()
        time.sleep(5)
        woken, resident = running.wake_ups() - before, running.resident_mb()
        row(
            what,
            f"{resident:.1f} MB",
            "",
            f"{woken} wake-ups in 5 s",
            f"≤ {limit_mb} MB",
            resident <= limit_mb,
        )

    with hop() as (running, _, _):
        measure("Idle with UDP", running, 15)
    zenoh = {"zenoh": {"listen": f"tcp/127.0.0.1:{port()}"}, "inputs": {"ir": "f64x8"}}
    with gateway({"a": paper("outputs", listen=port()), "b": zenoh}, ["a.ir -> b.ir"]) as running:
        measure("Idle with Zenoh", running, 40)


def soak() -> None:
    parts, garbage, readings = 10, 0.0, []
    with hop() as (running, into, out):
        for _ in range(parts):
            garbage += figures("load", "garbage", into, out, SOAK // parts * 9 // 10)["garbage"]
            readings.append((running.resident_mb(), running.descriptors()))
        time.sleep(0.1)
        a, b = running.components().values()
    refused = sum(a["dropped"].values()) + sum(a["ports"][1]["dropped"].values())
    (first_mb, first_fds), (last_mb, last_fds) = readings[0], readings[-1]
    counted = (b["ports"][1]["sent"], refused) == (SOAK * 9 // 10, garbage)
    met = counted and last_mb - first_mb < 0.5 and first_fds == last_fds
    what = f"Soak: {b['ports'][1]['sent']:,} delivered, {refused:,} refused"
    row(
        what,
        f"{first_mb:.1f} to {last_mb:.1f} MB",
        "",
        f"{first_fds} to {last_fds} descriptors",
        "flat",
        met,
    )
    if not met:
        raise SystemExit(1)
