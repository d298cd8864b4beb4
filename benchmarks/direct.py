"""What `--border-traffic self-similar` costs in accuracy."""

import json
import statistics
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, Bench, Run, table, timed

SEEDS = range(1, 6)

MODES = {
    "exact": "--sync exact",
    "sources": "--sync fixed-point",
    "self-similar": "--sync fixed-point --border-traffic self-similar",
}


def direct_method(bench: Bench) -> str:
    """Both kinds of border traffic beside exact runs"""
    # Each case watches a link just behind a border, in bins that make a long series.
    cases = [
        (ROOT / "examples/two-router.ron", ["r2", "n3"], "100ms"),
        (bench.case("shaped-bursts"), ["c", "d"], "100ms"),
        (bench.case("campus-2k"), ["c0n0", "c0n1"], "10ms"),
    ]

    def rows(case: Path, link: list[str], every: str) -> Iterator[list[str]]:
        def measure(options: str, seed: int) -> tuple[list[float], list[float], float]:
            """The totals, each link's load, and H."""
            run = Run(0, bench.scratch / "direct")
            watch = ["--watch-link", *link, "--every", every]
            timed([bench.program, "run", case, *options.split(), "--seed", str(seed), *watch, "--out", run.folder])
            found = timed([bench.program, "hurst", run.folder / "link_series.csv", "--link", *link, "--json"])[1]
            delivered = run.column("delivered")
            delay = statistics.fmean(run.column("mean_delay_s"), delivered)
            loads = [float(row["utilization"]) for row in run.rows("links.csv")]
            totals = [sum(delivered), run.summary["dropped"] / run.summary["sent"], delay]
            return totals, loads, json.loads(found)["whittle"]["h"]

        runs = {mode: [measure(options, seed) for seed in SEEDS] for mode, options in MODES.items()}
        for mode, own in runs.items():
            pairs = list(zip(own, runs["exact"], strict=True))
            delivered, delay = (spread([a[0][i] / b[0][i] - 1 for a, b in pairs], "+.1%") for i in (0, 2))
            load = max(abs(x - y) for a, b in pairs for x, y in zip(a[1], b[1], strict=True))
            dropped, hurst = spread([run[0][1] for run in own], ".2%"), spread([run[2] for run in own], ".2f")
            errors = ["", "", ""] if mode == "exact" else [delivered, delay, f"{100 * load:.1f}"]
            yield [case.stem, mode, *errors, dropped, hurst]

    return table(
        ["Case", "Run", "Delivered", "Mean delay", "Link load", "Dropped", "H"],
        (row for case in cases for row in rows(*case)),
    )


def spread(values: list[float], form: str) -> str:
    """The mean, and the range if it shows."""
    mean, low, high = (format(value, form) for value in (statistics.fmean(values), min(values), max(values)))
    return mean if low == high else f"{mean} ({low} to {high})"
