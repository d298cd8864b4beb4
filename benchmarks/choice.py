"""What `--sync auto` chooses, beside both of the modes that it chooses between."""

import random
import re
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, Bench, Run, table

MAPS = {
    "Geant2012.graphml": "--duration 2s --load 0.8 --source tcp",
    "Kdl.graphml": "--duration 2s --load 0.9 --source tcp",
}


def web_campus(listed: Path) -> str:
    """A generated campus with no interval, and a web user in place of each Poisson source."""
    text = re.sub(r' *interval: "\w+",\n', "", listed.read_text())
    return re.sub(r"Poisson\([^)]*\)", "Tcp(app: Web(sessions: 1, mean_bytes: 60000))", text)


def fat_tree(pods: int, transfers: int) -> str:
    """Transfers of heavy-tailed size begin between random hosts during 10 ms, on links of 100 Gb/s."""
    width, draw = pods // 2, random.Random(1)
    switches = range(pods * width)
    hosts = [f"host{index}" for index in range(len(switches) * width)]
    ends = [(host, f"edge{index // width}") for index, host in enumerate(hosts)]
    for switch in switches:
        pod, place = divmod(switch, width)
        ends += [(f"edge{switch}", f"spine{pod * width + port}") for port in range(width)]
        ends += [(f"spine{switch}", f"core{place * width + port}") for port in range(width)]
    nodes = "".join(f'(name: "{name}"),\n' for name in sorted({name for pair in ends for name in pair}))
    links = "".join(f'(between: ("{a}", "{b}"), bandwidth: "100Gbps", delay: "1us"),\n' for a, b in ends)

    def flow(index: int) -> str:
        (source, sink), size = draw.sample(hosts, 2), min(round(20_000 * draw.paretovariate(1.2)), 10_000_000)
        traffic = f'traffic: Tcp(app: Transfer(bytes: {size})), start: "{draw.randrange(10**7)}ns"'
        return f'(name: "t{index}", from: "{source}", to: "{sink}", {traffic}),\n'

    lists = f"nodes: [{nodes}], links: [{links}], flows: [{''.join(map(flow, range(transfers)))}]"
    return f'Scenario(version: 1, duration: "12ms", routing: (ecmp: true), {lists})\n'


def cases(bench: Bench) -> Iterator[tuple[str, Path, str]]:
    """Each one's name, file and options."""

    def written(name: str, text: str) -> tuple[str, Path, str]:
        (bench.scratch / f"{name}.ron").write_text(text)
        return name, bench.scratch / f"{name}.ron", ""

    yield "examples/campus.ron", ROOT / "examples/campus.ron", ""
    yield written("campus-10k-web", web_campus(bench.case("campus-10k")))
    yield written("fat-tree-8", fat_tree(8, 50_000))
    for name, options in MAPS.items():
        for path in list(bench.cases.rglob(name) if bench.cases else [])[:1]:
            yield f"{path.stem}, TCP", path, options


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
    return table(header, (row(*case) for case in cases(bench)))
