#!/usr/bin/env python3
"""Measures the speed and accuracy that the docs quote. Needs Debian's ns2."""

import harness
from harness import Bench, errors, table


def against_ns2(bench: Bench) -> None:
    """Sequential runs beside ns-2, on one core"""

    def row(name: str) -> list[str]:
        own, peer = bench.sequential(name), bench.peer("ns-2", name)
        times = [f"{peer.seconds:.1f} s", f"{own.seconds:.2f} s", f"{peer.seconds / own.seconds:.1f}"]
        return [name, *times, errors(own.column("delivered"), peer.delivered())]

    table(["Case", "ns-2", "Genesis", "Ratio", "Delivered"], map(row, ["hier64-cbr", "hier64-poisson"]))


def fixed_point(bench: Bench) -> None:
    """Fixed-point on 2 workers beside sequential"""

    def row(name: str) -> list[str]:
        split, whole = bench.split(name), bench.sequential(name)
        speed = [f"{whole.seconds:.2f} s", f"{whole.seconds / split.seconds:.2f}", f"{split.passes:.2f}"]
        columns = ["delivered", "mean_delay_s", "p99_delay_s"]
        return [name, *speed, *(errors(split.column(column), whole.column(column)) for column in columns)]

    cases = ["hier27-cbr", "hier64-cbr", "hier64-poisson", "campus-10k"]
    table(["Case", "Sequential", "Speed-up", "Passes", "Delivered", "Mean delay", "p99 delay"], map(row, cases))


if __name__ == "__main__":
    harness.main(__doc__, [against_ns2, fixed_point])
