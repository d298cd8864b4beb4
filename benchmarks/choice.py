"""What `--sync auto` chooses, beside both of the modes that it chooses between."""

from pathlib import Path

import workloads
from harness import ROOT, Bench, Run, table


def auto(bench: Bench) -> str:
    """The default run on 2 workers, beside exact and fixed-point runs"""

    def row(name: str, path: Path, options: str) -> list[str]:
        default, exact, split = (
            bench.run_file(path, f"{options} --workers 2 --sync {mode}") for mode in ("auto", "exact", "fixed-point")
        )

        def error(run: Run, column: str) -> str:
            reference = sum(exact.column(column))
            return f"{sum(run.column(column)) / reference - 1:+.1%}" if reference else ""

        times = [f"{exact.seconds:.2f} s", *(f"{exact.seconds / run.seconds:.2f}" for run in (default, split))]
        errors = [error(split, column) for column in ("delivered", "mean_delay_s", "mean_completion_s")]
        return [name, default.summary["sync"], *times, *errors]

    header = ["Case", "Chosen", "Exact", "Speed-up: auto", "Fixed-point", "Delivered", "Mean delay", "Completion"]
    cases = [("examples/campus.ron", ROOT / "examples/campus.ron", "")]
    cases += workloads.cases(bench, ["campus-10k-tcp", "fattree8-transfers", "geant-tcp", "kdl-tcp"])
    return table(header, (row(*case) for case in cases))
