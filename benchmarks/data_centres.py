"""Web search transfers on fat trees: slowdown beside ns-3, and memory."""

import math
from collections.abc import Iterator

import footprint
import harness
import ns3_transports
import scenario
from harness import Bench, Run, table

SIZES = {"to 100 kB": (0, 1e5), "to 1 MB": (1e5, 1e6), "over 1 MB": (1e6, math.inf)}
TRANSFERS = 4000


def quantile(values: list[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


def peer_slowdowns(bench: Bench, case: scenario.Scenario, own: Run, tcp: scenario.Fields) -> tuple[float, list[float]]:
    """ns-3's time, and its completion times over the idle times that Genesis found. So no error can cancel."""
    index = {name: place for place, name in enumerate(case.nodes)}
    rows, routed = own.rows("transfers.csv"), []
    for row in rows:
        path, start = [index[name] for name in row["path"].split(">")], float(row["start_s"])
        flow = scenario.Flow("", (path[0], path[-1]), "Tcp", 1500, 0, start, 0, tcp | {"bytes": row["bytes"]})
        routed.append((flow, path))
    case.duration = 1 + max(float(row["start_s"]) + float(row["completion_s"]) for row in rows)
    peer = ns3_transports.run(bench, case, routed, lead=0.01)
    idle = [float(row["completion_s"]) / float(row["slowdown"]) for row in rows]
    times = [float(record[3]) or math.inf for record in peer.records[1:]]
    return peer.seconds, [time / alone for time, alone in zip(times, idle, strict=True)]


def beside_ns3(bench: Bench, delayed_ack: str) -> Iterator[list[str]]:
    path = bench.scratch / f"web-search-{delayed_ack}.ron"
    text = harness.timed([bench.program, "generate", "fat-tree", "--hosts", "128"])[1]
    text = text.replace("count: 2000", f"count: {TRANSFERS}")
    path.write_text(text.replace("variant: Dctcp", f"variant: Dctcp, delayed_ack: {delayed_ack}"))
    own = bench.run_file(path, "--sync sequential")
    tcp = scenario.DEFAULTS["Tcp"] | {"variant": "Dctcp", "min_rto": "5ms", "delayed_ack": delayed_ack}
    seconds, peer = peer_slowdowns(bench, scenario.read(path), own, tcp)
    both = list(zip(own.rows("transfers.csv"), peer, strict=True))
    for name, (low, high) in SIZES.items():
        band = [(float(row["slowdown"]), other) for row, other in both if low < int(row["bytes"]) <= high]
        cells = [delayed_ack, f"{name} ({len(band):,})"]
        for share in (0.5, 0.99):
            found, reference = (quantile(list(side), share) for side in zip(*band, strict=True))
            cells += [f"{found:.2f} / {reference:.2f}", f"{found / reference - 1:+.1%}"]
        yield cells
    yield [delayed_ack, "Time", f"{own.seconds:.2f} s / {seconds:.0f} s", f"{seconds / own.seconds:.0f} times", "", ""]


def web_search(bench: Bench) -> str:
    """Slowdown on a fat tree of 128 hosts beside ns-3, which takes half an hour"""
    header = ["`delayed_ack`", "Transfers", "Median: Genesis / ns-3", "Error", "p99: Genesis / ns-3", "Error"]
    return table(header, (row for delayed_ack in ("true", "false") for row in beside_ns3(bench, delayed_ack)))


def many_transfers(bench: Bench) -> str:
    """Time and memory at half load on fat trees, as the run lengthens"""

    def row(hosts: int, sizes: str, count: int) -> list[str]:
        path, folder = bench.scratch / "many.ron", bench.scratch / "many"
        workload = f'(name: "all", sizes: {sizes}, load: 0.5, count: {count})'
        path.write_text(f"Scenario(version: 1, generate: FatTree(hosts: {hosts}), workloads: [{workload}])")
        peak = footprint.measure(
            [bench.program, "run", path, "--sync", "auto" if hosts > 128 else "sequential", "--out", folder]
        )
        summary = Run(peak.seconds, folder).summary
        work = [f"{summary['workloads'][0]['finished']:,}", f"{summary['workloads'][0]['sent'] / 1e6:,.0f} M"]
        return [f"{hosts:,}", sizes, *work, f"{peak.seconds:.0f} s", f"{peak.megabytes:,.0f} MB"]

    runs = [(hosts, "Hadoop", count) for hosts in (128, 8192) for count in (10**5, 10**6)]
    return table(["Hosts", "Sizes", "Transfers", "Segments", "Time", "Memory"], (row(*run) for run in runs))
