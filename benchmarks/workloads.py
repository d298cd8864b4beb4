"""The kinds of work that users bring: operators' maps, fat trees, and campuses with TCP."""

import random
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import Bench

Transfers = Callable[[list[str], random.Random], Iterator[tuple[str, str, str]]]

LINK_BITS_PER_SECOND = 100e9
MEAN_TRANSFER_BYTES = 120_000

# Each case's file in --cases, and its options.
MAPS = {
    "geant-poisson": ("Geant2012.graphml", "--duration 2s --load 1.2"),
    "geant-bursts": ("Geant2012.graphml", "--duration 2s --load 1.2 --source pareto"),
    "geant-tcp": ("Geant2012.graphml", "--duration 2s --load 0.8 --source tcp"),
    "telstra-tcp": ("rocketfuel-1221.weights.intra", "--duration 4s --load 0.9 --source tcp"),
    "kdl-tcp": ("Kdl.graphml", "--duration 2s --load 0.9 --source tcp"),
}


def web_campus(listed: Path) -> str:
    """A generated campus with no interval, and a web user in place of each Poisson source."""
    text = re.sub(r' *interval: "\w+",\n', "", listed.read_text())
    return re.sub(r"Poisson\([^)]*\)", "Tcp(app: Web(sessions: 1, mean_bytes: 60000))", text)


def fat_tree(pods: int, duration: str, transfers: Transfers, ecmp: bool = True) -> str:
    """Without ECMP, random weights spread the flows, and give each a path that any simulator agrees on."""
    width, draw = pods // 2, random.Random(1)
    switches = range(pods * width)
    hosts = [f"host{index}" for index in range(len(switches) * width)]
    ends = [(host, f"edge{index // width}") for index, host in enumerate(hosts)]
    ends += [(f"edge{edge}", f"spine{edge - edge % width + port}") for edge in switches for port in range(width)]
    ends += [(f"spine{spine}", f"core{spine % width * width + port}") for spine in switches for port in range(width)]

    def link(a: str, b: str) -> str:
        weight = "" if ecmp else f", weight: {draw.randrange(50_000, 60_000)}"
        return f'(between: ("{a}", "{b}"), bandwidth: "100Gbps", delay: "1us", queue: DropTail(packets: 200){weight})'

    lists = {
        "nodes": [f'(name: "{name}")' for name in dict.fromkeys(name for pair in ends for name in pair)],
        "links": [link(*pair) for pair in ends],
        "flows": [
            f'(name: "t{index}", from: "{source}", to: "{sink}", {rest})'
            for index, (source, sink, rest) in enumerate(transfers(hosts, draw))
        ],
    }
    fields = ["version: 1", f'duration: "{duration}"', f"routing: (ecmp: {str(ecmp).lower()})"]
    fields += [f"{name}: [\n" + ",\n".join(entries) + "]" for name, entries in lists.items()]
    return "Scenario(\n" + ",\n".join(fields) + ")\n"


def permutation(traffic: str) -> Transfers:
    """Each host sends to one other and hears from one, all from the start."""

    def transfers(hosts: list[str], draw: random.Random) -> Iterator[tuple[str, str, str]]:
        ring = draw.sample(hosts, len(hosts))
        return ((ring[place - 1], host, f"traffic: {traffic}") for place, host in enumerate(ring))

    return transfers


def arrivals(seconds: float) -> Transfers:
    """Transfers of heavy-tailed size begin between random hosts for so long, and load their links by 40%."""

    def transfers(hosts: list[str], draw: random.Random) -> Iterator[tuple[str, str, str]]:
        count = round(0.4 * seconds * len(hosts) * LINK_BITS_PER_SECOND / 8 / MEAN_TRANSFER_BYTES)
        for start in sorted(draw.randrange(round(seconds * 1e9)) for _ in range(count)):
            (source, sink), size = draw.sample(hosts, 2), min(round(24_000 * draw.paretovariate(1.2)), 10**7)
            yield source, sink, f'traffic: Tcp(app: Transfer(bytes: {size})), start: "{start}ns"'

    return transfers


MEBIBYTE_EACH = permutation("Tcp(variant: NewReno, delayed_ack: false, app: Transfer(bytes: 1048576))")

GENERATED: dict[str, Callable[[Bench], str]] = {
    "fattree8-transfers": lambda _: fat_tree(8, "12ms", arrivals(0.01)),
    "fattree16-transfers": lambda _: fat_tree(16, "5ms", arrivals(0.003)),
    "fattree16-permutation": lambda _: fat_tree(16, "2ms", MEBIBYTE_EACH),
    "fattree32-permutation": lambda _: fat_tree(32, "2ms", MEBIBYTE_EACH),
    "fattree64-permutation": lambda _: fat_tree(64, "2ms", MEBIBYTE_EACH),
    "fattree8-cubic": lambda _: fat_tree(8, "3ms", permutation("Tcp(window: 64)"), ecmp=False),
    "campus-10k-tcp": lambda bench: web_campus(bench.case("campus-10k")),
}


def cases(bench: Bench, names: list[str]) -> Iterator[tuple[str, Path, str]]:
    """Each one's name, file and options. A map that is not in --cases is left out."""
    for name in names:
        if name in MAPS:
            file, options = MAPS[name]
            yield from [(name, path, options) for path in (bench.cases.rglob(file) if bench.cases else [])][:1]
        elif name in GENERATED and not bench.case(name).exists():
            path = bench.scratch / f"{name}.ron"
            if not path.exists():
                path.write_text(GENERATED[name](bench))
            yield name, path, ""
        else:
            yield name, bench.case(name), ""
