"""Builds the program, makes the cases, and times whole processes."""

import argparse
import csv
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ns2
import ns3
import scenario

ROOT = Path(__file__).resolve().parent.parent

PAGE = ROOT / "docs/measurements.md"

CASES = {
    "hier27-cbr": "hier27",
    "hier64-cbr": "hier64",
    "hier64-poisson": "hier64 --traffic poisson",
    "hier64-tcp": "hier64 --traffic tcp",
    "campus-2k": "campus --nodes 2000",
    "campus-10k": "campus --nodes 10000",
    "campus-100k": "campus --nodes 100000",
    "campus-1m": "campus --nodes 1000000",
    **{f"islands-{local}": f"islands --nodes 800 --local {local / 100}" for local in (0, 50, 100)},
}

Command = Sequence[str | Path]


@dataclass
class Run:
    """The quickest of a few runs, with its results."""

    seconds: float
    folder: Path

    @property
    def summary(self) -> Any:
        return json.loads((self.folder / "summary.json").read_text())

    @property
    def passes(self) -> float:
        summary = self.summary
        return float(summary["domain_passes"] / summary["domains"] / summary["intervals"])

    def rows(self, file: str) -> list[dict[str, str]]:
        with (self.folder / file).open(newline="") as table:
            return list(csv.DictReader(table))

    def matches(self, other: "Run") -> bool:
        """Throughput is left out: it follows from the counts, and the first release took it over another time."""

        def counts(run: "Run", file: str) -> list[dict[str, str]]:
            return [row | {"throughput_bps": ""} for row in run.rows(file)]

        return all(counts(self, file) == counts(other, file) for file in ("flows.csv", "links.csv"))

    def column(self, name: str) -> list[float]:
        return [float(row[name] or 0) for row in self.rows("flows.csv")]

    def first_link(self) -> tuple[float, float]:
        """Its utilisation and mean queue."""
        link = self.rows("links.csv")[0]
        return float(link["utilization"]), float(link["mean_queue"])


@dataclass
class PeerRun:
    seconds: float
    records: list[list[str]]

    def delivered(self) -> list[float]:
        """By flow, with the steps of a schedule added up."""
        totals: dict[str, float] = {}
        for _, name, count in (record for record in self.records if record[0] == "flow"):
            totals[name] = totals.get(name, 0) + float(count)
        return list(totals.values())

    def first_link(self) -> tuple[float, float]:
        """Its utilisation and mean queue."""
        _, utilisation, queue = next(record for record in self.records if record[0] == "link")
        return float(utilisation), float(queue)


def timed(command: Command, feed: str = "") -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(command, input=feed, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


class Bench:
    def __init__(self, scratch: Path, program: Path, cases: Path | None, earlier: Path | None) -> None:
        self.scratch, self.program, self.cases, self.earlier = scratch, program, cases, earlier
        self.folders = (scratch / f"out{number}" for number in itertools.count())
        self.runs: dict[tuple[Path, str], Run] = {}
        self.peer_runs: dict[tuple[str, Path], PeerRun] = {}

    def case(self, name: str) -> Path:
        if self.cases and (given := self.cases / f"{name}.ron").exists():
            return given
        if name not in CASES:
            return ROOT / f"benchmarks/cases/{name}.ron"
        path = self.scratch / f"{name}.ron"
        if not path.exists():
            timed([self.program, "generate", *CASES[name].split(), "-o", path])
        return path

    def genesis(self, name: str, options: str) -> Run:
        return self.run_file(self.case(name), options)

    def run_file(self, path: Path, options: str) -> Run:
        if (path, options) not in self.runs:
            [self.runs[path, options]] = self.in_turn(path, [(self.program, options)])
        return self.runs[path, options]

    def in_turn(self, path: Path, runs: list[tuple[Path, str]]) -> list[Run]:
        """Runs each program with its options. Short runs are repeated in turn, since noise only ever adds time."""
        folders = [next(self.folders) for _ in runs]
        rounds: list[list[float]] = []
        while len(rounds) < 5 and sum(map(sum, rounds)) < 20 * len(runs):
            rounds.append(
                [
                    timed([program, "run", path, *options.split(), "--out", folder])[0]
                    for (program, options), folder in zip(runs, folders, strict=True)
                ]
            )
        return [Run(min(times[place] for times in rounds), folder) for place, folder in enumerate(folders)]

    def sequential(self, name: str) -> Run:
        return self.genesis(name, "--sync sequential")

    def split(self, name: str, sync: str = "fixed-point") -> Run:
        return self.genesis(name, f"--sync {sync} --workers 2")

    def peer(self, peer: str, name: str) -> PeerRun:
        return self.peer_on_file(peer, self.case(name))

    def peer_on_file(self, peer: str, path: Path) -> PeerRun:
        if (peer, path) not in self.peer_runs:
            case = scenario.read(path)
            if peer == "ns-3":
                seconds, printed = timed([ns3.build(self.scratch)], ns3.table(case))
            else:
                script = self.scratch / f"{path.stem}.tcl"
                script.write_text(ns2.script(case))
                seconds, printed = timed(["ns", script])
            self.peer_runs[peer, path] = PeerRun(seconds, [line.split() for line in printed.splitlines() if line])
        return self.peer_runs[peer, path]


def errors(found: list[float], reference: list[float]) -> str:
    """The error in the total, in the median flow, and in the 95th percentile flow."""
    each = sorted(abs(own / other - 1) for own, other in zip(found, reference, strict=True) if other)
    return f"{sum(found) / sum(reference) - 1:+.2%} / {each[len(each) // 2]:.1%} / {each[len(each) * 95 // 100]:.1%}"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    """Markdown. Each row is also printed as soon as it is measured."""
    lines = []
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        lines.append(f"| {' | '.join(row)} |\n")
        print(lines[-1], end="", flush=True)
    return "".join(lines)


def main(description: str | None, sections: list[Callable[[Bench], str]]) -> None:
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"which to run, of: {', '.join(by_name)} (default: all)")
    parser.add_argument("--cases", type=Path, help="a folder of maps, and of NAME.ron files that replace cases")
    parser.add_argument("--program", type=Path, help="the genesis program (default: a release build of this checkout)")
    parser.add_argument("--earlier", type=Path, help="another build of it, for the section `real` to compare with")
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE.relative_to(ROOT)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(by_name):
        parser.error(f"no such section: {', '.join(unknown)}")
    if not arguments.program:
        subprocess.run(["cargo", "build", "--release", "--target-dir", "target"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        program = arguments.program or ROOT / "target/release/genesis"
        bench = Bench(Path(scratch), program, arguments.cases, arguments.earlier)
        for name in arguments.sections or by_name:
            print(f"\n## {name}: {by_name[name].__doc__}\n")
            markdown = by_name[name](bench)
            if arguments.write:
                before, marker, rest = PAGE.read_text().partition(f"<!-- {name} -->\n")
                PAGE.write_text(before + marker + markdown + rest[rest.index("<!-- end -->") :])
