#!/usr/bin/env python3
"""Compares the radio routing protocols by delivery, delay and overhead, as the stations speed up."""

import argparse
import csv
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

SCENARIO = Path(__file__).with_name("ad-hoc-routing.ron")
PROTOCOLS = ["Flooding", "BellmanFord()", "Wrp()", "Fisheye()", "Ospf()", "Dsr", "Aodv()", "Lar()", "Dream()"]
# The top speeds, in metres a second. Each leg is walked at between half of that and all of it.
SPEEDS = [1, 10, 30]


def measure(program: str, protocol: str, speed: int, seed: int) -> tuple[float, float, float]:
    """The share delivered, the mean delay in seconds, and the routing overhead in bits a second."""
    with tempfile.TemporaryDirectory() as scratch:
        case, out = Path(scratch, "case.ron"), Path(scratch, "out")
        case.write_text(SCENARIO.read_text().replace("Aodv()", protocol).replace("(0.5, 1)", f"({speed / 2}, {speed})"))
        subprocess.run([program, "run", case, "--seed", str(seed), "--out", out], check=True, capture_output=True)
        summary = json.loads((out / "summary.json").read_text())
        flows = list(csv.DictReader((out / "flows.csv").read_text().splitlines()))
    waited = sum(int(flow["delivered"]) * float(flow["mean_delay_s"] or 0) for flow in flows)
    overhead = 8 * summary["channels"][0]["routing_bytes"] / summary["duration_s"]
    return summary["delivered"] / summary["sent"], waited / max(summary["delivered"], 1), overhead


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="genesis")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print("| Routing | " + " | ".join(f"{speed} m/s" for speed in SPEEDS) + " |\n|---" + "|---" * len(SPEEDS) + "|")
    for protocol in PROTOCOLS:
        cells = [protocol.removesuffix("()")]
        for speed in SPEEDS:
            runs = [measure(options.program, protocol, speed, seed) for seed in range(1, options.seeds + 1)]
            delivered, delay, overhead = map(statistics.mean, zip(*runs, strict=True))
            cells.append(f"{delivered:.1%}, {1e3 * delay:.0f} ms, {overhead / 1e3:.1f} kb/s")
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
