#!/usr/bin/env python3
"""Measures the speed and accuracy that the docs quote. Needs Debian's ns2, libns3-dev and g++."""

import itertools
import json
import math
from pathlib import Path

import choice
import data_centres
import direct
import footprint
import harness
import operators
import radio
import reading
import real
import scripts
import service
import studies
import transports
from harness import Bench, Run, errors, table


def against_ns2(bench: Bench) -> str:
    """Sequential runs beside ns-2, on one core"""

    def row(name: str) -> list[str]:
        own, peer = bench.sequential(name), bench.peer("ns-2", name)
        times = [f"{peer.seconds:.1f} s", f"{own.seconds:.2f} s", f"{peer.seconds / own.seconds:.1f}"]
        return [name, *times, errors(own.column("delivered"), peer.delivered())]

    cases = ["hier64-cbr", "hier64-poisson", "hier64-tcp"]
    return table(["Case", "ns-2", "Genesis", "Ratio", "Delivered"], map(row, cases))


def against_ns3(bench: Bench) -> str:
    """Fixed-point on 2 workers beside ns-3, which takes a quarter of an hour"""
    peer, own = bench.peer("ns-3", "campus-10k"), bench.split("campus-10k")
    times = [f"{peer.seconds:.0f} s", f"{own.seconds:.2f} s", f"{peer.seconds / own.seconds:.0f}"]
    row = ["campus-10k", *times, errors(own.column("delivered"), peer.delivered())]
    return table(["Case", "ns-3", "Genesis", "Ratio", "Delivered"], [row])


def scale(bench: Bench) -> str:
    """Fixed-point on 2 workers as the network grows, and as the run lengthens"""
    earlier: dict[str, tuple[float, float]] = {}

    def row(name: str, duration: str, baseline: str) -> list[str]:
        folder = bench.scratch / "scale"
        options = ["--sync", "fixed-point", "--workers", "2", "--duration", duration]
        peak = footprint.measure([bench.program, "run", bench.case(name), *options, "--out", folder])
        seconds = bench.split(name).seconds if peak.seconds < 20 and duration == "10s" else peak.seconds
        earlier.setdefault(name, (seconds, peak.megabytes))
        base_seconds, base_megabytes = earlier[baseline]
        time = [f"{seconds:.1f} s", f"{seconds / base_seconds:.1f}"]
        memory = [f"{peak.megabytes:,.0f} MB", f"{peak.megabytes / base_megabytes:.1f}"]
        return [name, duration, *time, *memory, str(peak.processes), f"{Run(seconds, folder).passes:.2f}"]

    runs = [("campus-10k", "10s", "campus-10k"), ("campus-10k", "100s", "campus-10k")]
    runs += [("campus-100k", "10s", "campus-10k"), ("campus-1m", "10s", "campus-100k")]
    header = ["Case", "Simulated", "Time", "Growth", "Memory", "Growth", "Processes", "Passes"]
    return table(header, (row(*run) for run in runs))


def table_1(bench: Bench) -> str:
    """Sastry's Table 1: 27 and 64 nodes at each domain size"""

    def row(name: str, domains: int, paper: str) -> list[str]:
        whole = bench.sequential(name)
        # The files' own domains are the small ones.
        options = f"--sync fixed-point --workers 2 --domains {domains}"
        split = bench.split(name) if domains > 4 else bench.genesis(name, options)
        speed = [f"{split.seconds:.2f} s", f"{whole.seconds / split.seconds:.2f}", paper, f"{split.passes:.2f}"]
        return [name, str(domains), *speed, errors(split.column("delivered"), whole.column("delivered"))]

    runs = [("hier27-cbr", 1, "1"), ("hier27-cbr", 3, "5.3"), ("hier27-cbr", 9, "11.4")]
    runs += [("hier64-cbr", 1, "1"), ("hier64-cbr", 4, "4.1"), ("hier64-cbr", 16, "18.0")]
    header = ["Case", "Domains", "Time", "Speed-up", "In the paper", "Passes", "Delivered"]
    return table(header, (row(*run) for run in runs))


def dumbbell(bench: Bench) -> str:
    """TCP and queues beside ns-2 and ns-3, at one bottleneck"""

    def row(name: str, peer: str) -> list[str]:
        own, other = bench.sequential(f"dumbbell-{name}"), bench.peer(peer, f"dumbbell-{name}")
        cells = [name, peer]
        for found, reference, form in zip(own.first_link(), other.first_link(), (".1%", ".1f"), strict=True):
            cells += [f"{found:{form}} / {reference:{form}}", f"{found / reference - 1:+.1%}"]
        return cells

    peers = {"newreno-droptail": "ns-2", "newreno-red": "ns-2", "cubic-droptail": "ns-3", "cubic-codel": "ns-3"}
    header = ["Case", "Peer", "Utilisation: Genesis / peer", "Error", "Mean queue: Genesis / peer", "Error"]
    return table(header, (row(name, peer) for name, peer in peers.items()))


def fixed_point(bench: Bench) -> str:
    """Fixed-point on 2 workers beside sequential"""

    def row(name: str) -> list[str]:
        split, whole = bench.split(name), bench.sequential(name)
        speed = [f"{whole.seconds:.2f} s", f"{whole.seconds / split.seconds:.2f}", f"{split.passes:.2f}"]
        columns = ["delivered", "mean_delay_s", "p99_delay_s"]
        return [name, *speed, *(errors(split.column(column), whole.column(column)) for column in columns)]

    cases = ["hier64-poisson", "hier64-tcp", "campus-10k", "campus-100k", "shaped-bursts"]
    return table(["Case", "Sequential", "Speed-up", "Passes", "Delivered", "Mean delay", "p99 delay"], map(row, cases))


def web(bench: Bench) -> str:
    """Completion times of the web sessions that cross three domains: fixed-point against sequential"""

    def row(name: str) -> list[str]:
        split, whole = bench.split(name), bench.sequential(name)
        columns = ["p50_completion_s", "p99_completion_s"]
        return [name, *(f"{split.column(column)[0] / whole.column(column)[0] - 1:+.1%}" for column in columns)]

    return table(["Case", "Median", "99th percentile"], map(row, ["web", "web-chain"]))


def barrier(bench: Bench) -> str:
    """Barrier mode on 2 workers beside sequential, on campus-10k"""

    def row(interval: str) -> list[str]:
        split = bench.genesis("campus-10k", f"--sync barrier --workers 2 --interval {interval}")
        whole = bench.sequential("campus-10k")
        found = [errors(split.column(column), whole.column(column)) for column in ("delivered", "mean_delay_s")]
        return [interval, f"{whole.seconds / split.seconds:.2f}", *found]

    return table(["Interval", "Speed-up", "Delivered", "Mean delay"], map(row, ["5ms", "10ms", "100ms"]))


def hurst(bench: Bench) -> str:
    """The Hurst estimators on exact fractional Gaussian noise, and the time that long series take"""
    example: harness.Command = ["cargo", "run", "--manifest-path", harness.ROOT / "analysis/Cargo.toml"]
    example = [*example, "--example", "hurst_accuracy"]
    rows = (line.split("\t") for line in harness.timed(example)[1].splitlines())
    accuracy = table(["H", "R/S", "Aggregates", "Periodogram", "Whittle", "Wavelet"], rows)

    def seconds(points: int) -> float:
        series = bench.scratch / "series.txt"
        series.write_text(harness.timed([*example, str(points)])[1])
        return min(harness.timed([bench.program, "hurst", series])[0] for _ in range(3))

    times = {points: seconds(points) for points in (10**6, 10**7)}
    speed = ([f"{points:,}", f"{time:.2f} s", f"{time / times[10**6]:.1f}"] for points, time in times.items())
    return accuracy + "\n" + table(["Points", "Time", "Growth"], speed)


def split_stack(bench: Bench) -> str:
    """TCP in one process over the lower layers in another, beside the unsplit run"""

    def row(name: str, options: str, domain: str) -> list[str]:
        whole, split = bench.genesis(name, options), bench.genesis(name, f"{options} --split-stack {domain}")
        same = split.matches(whole)
        return [name, options, domain, f"{split.seconds / whole.seconds:.2f}", "identical" if same else "DIFFERENT"]

    runs = [("hier64-tcp", "--sync sequential", "all"), ("dumbbell-cubic-droptail", "--sync sequential", "all")]
    runs += [("hier64-tcp", "--sync exact --workers 2 --domains 2", "d0")]
    return table(["Case", "Run", "Split", "Times slower", "Results"], (row(*run) for run in runs))


def bgp(bench: Bench) -> str:
    """One prefix on each graph in --cases whose name holds `as-rel`, such as CAIDA's"""

    def row(path: Path) -> list[str]:
        command: harness.Command = [bench.program, "routes", path, "--to", "701"]
        size = json.loads(harness.timed([bench.program, "info", path, "--json"])[1])
        seconds, printed = min(harness.timed(command) for _ in range(3))
        cost = [f"{seconds:.2f} s", f"{footprint.measure(command).megabytes:,.0f} MB"]
        return [path.name, f"{size['nodes']:,}", f"{size['links']:,}", f"{len(printed.splitlines()) - 1:,}", *cost]

    paths = sorted(bench.cases.rglob("*as-rel*")) if bench.cases else []
    return table(["File", "ASes", "Links", "With a route", "Time", "Memory"], map(row, paths))


def whatif(bench: Bench) -> str:
    """One campus link narrowed until it congests: `whatif` on campus-10k, and a warm service on campus-100k"""
    changes = [["c50n0", "c50n1", "12Mbps"], ["c17n0", "c17n3", "8Mbps"], ["c80n0", "c81n0", "3Mbps"]]
    base, large = bench.split("campus-10k"), bench.split("campus-100k")

    def row(change: list[str]) -> list[str]:
        def ask(sync: str, repeats: int) -> Run:
            options = ["--bandwidth", *change, "--sync", sync, "--out", str(bench.scratch / sync)]
            command: harness.Command = [bench.program, "whatif", bench.case("campus-10k"), "--baseline", base.folder]
            return Run(min(harness.timed([*command, *options])[0] for _ in range(repeats)), bench.scratch / sync)

        found, whole = ask("fixed-point", 5), ask("exact", 1)
        names = {flow["flow"] for flow in found.rows("changed_flows.csv")}
        affected = [flow["flow"] in names for flow in found.rows("flows.csv")]
        accuracy = [
            errors(*(list(itertools.compress(run.column(column), affected)) for run in (found, whole)))
            for column in ("delivered", "mean_delay_s")
        ]
        cost = [str(found.summary["domains_simulated"]), f"{found.seconds / base.seconds:.2f}"]
        return [" ".join(change), *cost, str(len(names)), *accuracy]

    header = ["campus-10k", "Domains of 100", "Share of a run's time", "Affected flows", "Delivered", "Mean delay"]
    small = table(header, map(row, changes))
    with service.serving(bench.program, [bench.case("campus-100k")]) as warm:

        def warm_row(change: list[str]) -> list[str]:
            seconds, domains = min(warm.timed_question({"bandwidth": [change]}) for _ in range(5))
            return [" ".join(change), str(domains), f"{seconds:.2f} s", f"{large.seconds / seconds:.0f}"]

        header = ["campus-100k, warm", "Domains of 1,000", "Time", "Times faster than a run"]
        return small + "\n" + table(header, map(warm_row, changes))


def day(bench: Bench) -> str:
    """The service's memory over a day of 5-minute matrices, on `abilene.json` in --cases"""
    paths = list(bench.cases.rglob("abilene.json")) if bench.cases else []
    rows = []
    for path in paths[:1]:
        demands = json.loads(path.read_text())["graph"]["demands"]
        options = ["--domains", "3", "--duration", "500ms", "--demand-unit", "kbps", "--scale", "0.5"]
        with service.serving(bench.program, [path, *options]) as live:
            for step in range(1, 289):
                level = 1 + 0.5 * math.sin(math.tau * step / 288)
                live.measure({"demands": {a: {b: level * rate for b, rate in to.items()} for a, to in demands.items()}})
                live.timed_question({"fail_link": [["ATLAng", "HSTNng"]]})
                if step % 72 == 0:
                    rows.append([str(step), f"{live.megabytes():.0f} MB"])
    return table(["Matrices and questions", "Memory"], rows)


if __name__ == "__main__":
    sections = [against_ns2, against_ns3, dumbbell, fixed_point, web, table_1, scale, barrier, hurst, bgp]
    sections += [real.real, real.fat_trees, real.real_peers, choice.auto, direct.direct_method]
    sections += [operators.each_link, operators.one_link, reading.reading]
    sections += [transports.transports, data_centres.web_search, data_centres.many_transfers]
    sections += [scripts.ns2_examples, scripts.ns2_scripts, transports.foreign_tcp]
    sections += [radio.ad_hoc, radio.protocols, radio.stations, radio.regions, radio.islands]
    sections += [studies.coverage, studies.sweep_time, studies.pages]
    harness.main(__doc__, [*sections, whatif, day, split_stack])
