"""DCTCP, BBR, ECN and the queues that schedule, beside ns-3."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

import harness
import ns3_transports
import scenario
from harness import Bench, table

DEEP = "DropTail(packets: 10000)"


@dataclass
class Case:
    """The first link is the one that is measured. Flows whose names begin alike, up to a dash, are a group."""

    duration: float
    warm_up: float
    links: list[tuple[str, str, str, str, str]] = field(default_factory=list)
    flows: list[tuple[str, str, str, str]] = field(default_factory=list)

    def ron(self) -> str:
        nodes = dict.fromkeys(end for link in self.links for end in link[:2])
        lines = ["Scenario(version: 1,", f'duration: "{self.duration}s",', f'warm_up: "{self.warm_up}s",', "nodes: ["]
        lines += [*(f'(name: "{node}"),' for node in nodes), "], links: ["]
        for a, b, speed, delay, queue in self.links:
            lines.append(f'(between: ("{a}", "{b}"), bandwidth: "{speed}", delay: "{delay}", queue: {queue}),')
        lines.append("], flows: [")
        lines += [f'(name: "{name}", from: "{a}", to: "{b}", traffic: {rest}),' for name, a, b, rest in self.flows]
        return "\n".join([*lines, "])"])


def dumbbell(duration: float, speeds: list[str], delay_us: int, queue: str, flows: list[tuple[str, str]]) -> Case:
    """`speeds` are the bottleneck's and the senders'. Their delays differ a little, so that they are out of step."""
    case = Case(duration, duration / 4, [("left", "right", speeds[0], f"{delay_us}us", queue)])
    for index, (group, traffic) in enumerate(flows):
        case.links.append((f"s{index}", "left", speeds[1], f"{delay_us * (100 + 7 * index)}ns", DEEP))
        case.flows.append((f"{group}-{index}", f"s{index}", "right", f'{traffic}, start: "{index * duration / 200}s"'))
    return case


def two_bottlenecks(tcp: str) -> Case:
    """The network, queues, windows and timing of ns-3's dctcp-example."""
    red = "Red(packets: 2666, min: {}, max: {}, max_p: 0.02, weight: 1, ecn: true)"
    edge = red.format(20, 60)
    case = Case(5, 4, [("T2", "R1", "1Gbps", "10us", edge), ("T1", "T2", "10Gbps", "10us", red.format(50, 150))])
    for group, count, switch in [("S1", 10, "T1"), ("S2", 20, "T1"), ("S3", 10, "T2")]:
        for index in range(count):
            name, to = f"{group}-{index}", f"R2-{index}" if group == "S2" else "R1"
            case.links.append((name, switch, "1Gbps", "10us", edge))
            case.links += [(to, "T2", "1Gbps", "10us", edge)] if group == "S2" else []
            case.flows.append((name, name, to, f'Tcp(variant: Dctcp, window: 90{tcp}), start: "{index / count}s"'))
    return case


def cases() -> dict[str, Case]:
    dctcp, bbr, cubic = (("DCTCP", "Tcp(variant: Dctcp)"), ("BBR", "Tcp(variant: Bbr)"), ("CUBIC", "Tcp()"))
    voice, flood = 'Poisson(size: 200, rate: "500kbps")', 'Poisson(size: 1000, rate: "30Mbps")'
    wide_area, marking = ["50Mbps", "1Gbps"], "Threshold(packets: 600, mark: {})"
    red = "Red(packets: 400, min: 40, max: 120, ecn: true)"
    classes = [("voice", f"{voice}, class: 5"), ("video", 'Poisson(size: 1000, rate: "20Mbps"), class: 3')]
    return {
        "2 DCTCP, 1 Gb/s, mark 20": dumbbell(2, ["1Gbps", "10Gbps"], 50, marking.format(20), [dctcp] * 2),
        "10 DCTCP, 10 Gb/s, mark 65": dumbbell(0.4, ["10Gbps", "10Gbps"], 40, marking.format(65), [dctcp] * 10),
        "dctcp-example": two_bottlenecks(""),
        "dctcp-example, every segment acknowledged": two_bottlenecks(", delayed_ack: false"),
        "BBR alone": dumbbell(40, wide_area, 20_000, "DropTail(packets: 400)", [bbr]),
        "BBR and CUBIC, short queue": dumbbell(80, wide_area, 20_000, "DropTail(packets: 100)", [bbr, cubic]),
        "BBR and CUBIC, long queue": dumbbell(80, wide_area, 20_000, "DropTail(packets: 1000)", [bbr, cubic]),
        "4 CUBIC with ECN, RED": dumbbell(60, wide_area, 20_000, red, [("CUBIC", "Tcp(ecn: true)")] * 4),
        "FQ-CoDel": dumbbell(40, wide_area, 10_000, "FqCoDel()", [cubic, cubic, ("voice", voice), ("flood", flood)]),
        "Priority": dumbbell(40, wide_area, 10_000, "Priority(packets: 200)", [cubic, cubic, *classes]),
    }


def compared(name: str, own: float, peer: float, form: str) -> list[str]:
    return [name, f"{own:{form}}", f"{peer:{form}}", f"{own / peer - 1:+.1%}"]


def figures(bench: Bench, case: Case) -> Iterator[list[str]]:
    path = bench.scratch / f"{next(bench.folders).name}.ron"
    path.write_text(case.ron())
    own, read = bench.run_file(path, "--sync sequential"), scenario.read(path)
    peer = ns3_transports.run(bench, read, list(zip(read.flows, read.paths(), strict=True)), lead=0.5)
    yield compared("Utilisation", own.first_link()[0], peer.first_link()[0], ".1%")
    yield compared("Mean queue", own.first_link()[1], peer.first_link()[1], ".1f")
    groups: dict[str, list[list[float]]] = {}
    for flow, row, (_, packets, delay, _) in zip(read.flows, own.rows("flows.csv"), peer.records[1:], strict=True):
        megabits = flow.size * 8e-6 / (case.duration - case.warm_up)
        rates = [float(row["delivered"]) * megabits, float(packets) * megabits]
        delays = [1e3 * float(row["mean_delay_s"]), 1e3 * float(delay)]
        groups.setdefault(flow.name.split("-")[0], []).append(rates + delays)
    for group, members in groups.items() if len(groups) > 1 else []:
        own_rate, peer_rate, own_delay, peer_delay = map(statistics.mean, zip(*members, strict=True))
        yield compared(f"{group}: Mb/s each", own_rate, peer_rate, ".2f")
        if peer_delay > 0:
            yield compared(f"{group}: delay, ms", own_delay, peer_delay, ".2f")


def transports(bench: Bench) -> str:
    """DCTCP, BBR, ECN, FQ-CoDel and priority beside ns-3, which takes half an hour"""

    def rows() -> Iterator[list[str]]:
        for name, case in cases().items():
            yield from ([name if place == 0 else "", *row] for place, row in enumerate(figures(bench, case)))

    return table(["Case", "Figure", "Genesis", "ns-3", "Difference"], rows())


def foreign_tcp(bench: Bench) -> str:
    """ns-3's TCP over Genesis's dumbbell, and over its own"""
    partner = bench.scratch / "ns3-tcp"
    harness.timed(["sh", harness.ROOT / "examples/backplane/build-ns3-tcp.sh", partner])

    def row(name: str, queue: str, tcp: str) -> list[str]:
        case, path = (
            dumbbell(30, ["10Mbps", "100Mbps"], 10_000, queue, [("TCP", tcp)] * 4),
            bench.scratch / f"{name}.ron",
        )
        case.warm_up = 0
        path.write_text(case.ron())
        read = scenario.read(path)
        peer = ns3_transports.run(bench, read, list(zip(read.flows, read.paths(), strict=True)), lead=0.5)
        command = f'["{partner}", "--ns3::TcpCubic::HyStart=false"]'
        path.write_text(case.ron().replace("version: 1,", f"version: 1, external_tcp: (command: {command}),"))
        own = bench.run_file(path, "--sync sequential --allow-external").column("delivered")
        megabits = 1460 * 8e-6 / case.duration
        return compared(
            name, sum(own) * megabits, sum(float(record[1]) for record in peer.records[1:]) * megabits, ".2f"
        )

    rows = [row("CUBIC", "DropTail(packets: 40)", "Tcp()"), row("Reno", "DropTail(packets: 10)", "Tcp(variant: Sack)")]
    return table(["Four flows", "Goodput over Genesis, Mb/s", "Over ns-3", "Difference"], rows)
