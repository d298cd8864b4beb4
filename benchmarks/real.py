"""Speed on the kinds of work that users bring."""

from pathlib import Path

import footprint
import workloads
from harness import Bench, Command, Run, errors, table, timed

REAL_SET = [*workloads.MAPS, "fattree8-transfers", "fattree16-transfers", "fattree16-permutation"]
REAL_SET += ["fattree32-permutation", "campus-10k-tcp"]


def nanoseconds_a_hop(run: Run) -> float:
    return run.seconds * 1e9 / sum(int(link["packets"]) for link in run.rows("links.csv"))


def real(bench: Bench) -> str:
    """Sequential runs, beside exact ones on 2 workers and beside the program given with --earlier"""

    def row(name: str, path: Path, options: str) -> list[str]:
        runs = [(bench.program, "--sync sequential"), (bench.program, "--sync exact --workers 2")]
        runs += [(bench.earlier, "--sync sequential")] if bench.earlier else []
        whole, exact, *earlier = bench.in_turn(path, [(program, f"{options} {mode}") for program, mode in runs])
        cells = [name, f"{whole.seconds:.2f} s", f"{nanoseconds_a_hop(whole):.0f} ns"]
        cells += [f"{whole.seconds / exact.seconds:.2f}", f"{exact.summary['ideal_speedup']:.2f}"]
        cells += [f"{run.seconds / whole.seconds:.2f}" for run in earlier]
        return [*cells, "identical" if all(whole.matches(run) for run in [exact, *earlier]) else "DIFFERENT"]

    header = ["Case", "Sequential", "A hop", "Speed-up: exact", "Ideal"]
    header += ["Sequential against the earlier", "Results"] if bench.earlier else ["Results"]
    names = [*REAL_SET, "hier64-cbr", "hier64-poisson", "hier64-tcp", "campus-10k"]
    return table(header, (row(*case) for case in workloads.cases(bench, names)))


def fat_trees(bench: Bench) -> str:
    """The cost of a hop, and the memory, of sequential runs as a fat tree grows"""
    costs = []

    def row(name: str, path: Path, _: str) -> list[str]:
        command: Command = [bench.program, "run", path, "--sync", "sequential", "--out", bench.scratch / name]
        peak = footprint.measure(command)
        run = (
            bench.run_file(path, "--sync sequential") if peak.seconds < 20 else Run(peak.seconds, bench.scratch / name)
        )
        costs.append(nanoseconds_a_hop(run))
        cost = [f"{run.seconds:.1f} s", f"{costs[-1]:.0f} ns", f"{costs[-1] / costs[0]:.2f}"]
        return [name, f"{len(run.rows('flows.csv')):,}", *cost, f"{peak.megabytes:,.0f} MB"]

    trees = workloads.cases(bench, [f"fattree{pods}-permutation" for pods in (16, 32, 64)])
    return table(["Case", "Hosts", "Time", "A hop", "Growth", "Memory"], (row(*case) for case in trees))


def real_peers(bench: Bench) -> str:
    """Sequential runs beside ns-2 on an operator's map, and beside ns-3 on a fat tree"""

    def row(name: str, path: Path, peer: str) -> list[str]:
        own, other = bench.run_file(path, "--sync sequential"), bench.peer_on_file(peer, path)
        times = [f"{other.seconds:.1f} s", f"{own.seconds:.2f} s", f"{other.seconds / own.seconds:.0f}"]
        return [name, peer, *times, errors(own.column("delivered"), other.delivered())]

    runs = []
    for name, path, _ in workloads.cases(bench, ["geant-poisson"]):
        listed = bench.scratch / f"{name}.ron"
        timed([bench.program, "import", path, "--duration", "500ms", "--load", "1.2", "-o", listed])
        runs.append((f"{name}, 500 ms", listed, "ns-2"))
    runs += [(name, path, "ns-3") for name, path, _ in workloads.cases(bench, ["fattree8-cubic"])]
    return table(["Case", "Peer", "Its time", "Genesis", "Ratio", "Delivered"], (row(*run) for run in runs))
