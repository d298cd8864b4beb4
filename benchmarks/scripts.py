"""ns-2's own example scripts, in ns-2 and in Genesis."""

import collections
import re
import subprocess
from pathlib import Path

import harness
import ns2
import scenario
from harness import Bench, Run, table

EXAMPLES = Path("/usr/share/doc/ns2/examples/tcl/ex")
NOT_WIRED_UNICAST = re.compile(r"node-config|-multicast|multicast on|mrtproto|SessionSim|EnableMcast|God|Topography")
# It removes a header that its source writes to, so ns-2 overwrites the type and the size of each packet.
GARBLED_IN_NS2 = EXAMPLES / "pkts.tcl"
SEEDS = (2, 3, 4, 5)
# Has ns-2 trace every link, whatever the script does, and start no programs.
WRAPPER = """
proc exec args {}
Simulator instproc trace-everything [Simulator info instargs trace-all] [Simulator info instbody trace-all]
Simulator instproc trace-all args {}
rename new new-as-asked
proc new {class args} {
    set object [eval new-as-asked $class $args]
    if {$class eq "Simulator"} {$object trace-everything [open everything.tr w]}
    return $object
}
lassign $argv argv0 seed
$defaultRNG seed $seed
set argv {}; set argc 0
source $argv0
"""


def wired_unicast() -> list[Path]:
    texts = {path: re.sub(r"(?m)^\s*#.*", "", path.read_text("latin-1")) for path in sorted(EXAMPLES.rglob("*.tcl"))}
    return [path for path, text in texts.items() if "new Simulator" in text and not NOT_WIRED_UNICAST.search(text)]


def delivered_in_ns2(bench: Bench, path: Path, seed: int) -> int | None:
    """The distinct data packets that reach the end of their paths, unless ns-2 fails."""
    folder = next(bench.folders)
    folder.mkdir()
    for neighbour in path.parent.glob("*.tcl"):
        (folder / neighbour.name).symlink_to(neighbour)
    (folder / "wrapper").write_text(WRAPPER)
    if subprocess.run(["ns", "wrapper", path.name, str(seed)], cwd=folder, capture_output=True, check=False).returncode:
        return None
    arrived: dict[str, tuple[str, ...]] = {}
    with (folder / "everything.tr").open() as trace:
        for event, _, _, _, kind, _, _, _, source, destination, number, packet, *_ in (
            words for line in trace if len(words := line.split()) >= 12 and words[0] in "+r"
        ):
            if event == "+":
                arrived.pop(packet, None)
            elif kind != "ack" and not kind.startswith("rtProto"):
                arrived[packet] = (source, destination, number)
    (folder / "everything.tr").unlink()
    return len(set(arrived.values()))


def compared(bench: Bench, path: Path, own: Run) -> list[str]:
    found = int(own.summary["delivered"])
    if path == GARBLED_IN_NS2:
        return [f"{found:,}", "garbled", "", ""]
    peer = delivered_in_ns2(bench, path, 1)
    if not peer:
        return [f"{found:,}", "fails" if peer is None else "0", "", ""]
    is_close = abs(found / peer - 1) <= 0.02
    others = [] if is_close else [delivered_in_ns2(bench, path, seed) or 0 for seed in SEEDS]
    return [
        f"{found:,}",
        f"{peer:,}",
        f"{found / peer - 1:+.1%}",
        f"{min(others):,} to {max(others):,}" if others else "",
    ]


def cause(message: str) -> str:
    if refused := re.search(r"uses:\n\s*\S+ (.*?)( \(and at.*)?\n", message):
        return re.sub(r"^((?:Agent|Application|Queue)/(?:TCP/|Traffic/)?\w+|\w+)(/.*)?$", r"\1", refused[1])
    if "outside its folder" in message:
        return "(reads outside its folder)"
    return "(needs arguments, or files that are not installed)"


def ns2_examples(bench: Bench) -> str:
    """The wired unicast scripts of Debian's ns2-examples"""
    rows, causes = [], collections.defaultdict(list)
    for path in wired_unicast():
        name, folder = str(path.relative_to(EXAMPLES)).removesuffix(".tcl"), next(bench.folders)
        done = subprocess.run(
            [bench.program, "run", path, "--out", folder], capture_output=True, text=True, check=False
        )
        if done.returncode == 0:
            rows.append([name, *compared(bench, path, Run(0, folder))])
        else:
            causes[cause(done.stderr)].append(name)
    ran = table(["Script", "Delivered", "In ns-2", "Error", "In ns-2 with other seeds"], rows)
    rest = ([why, ", ".join(names)] for why, names in sorted(causes.items(), key=lambda item: -len(item[1])))
    count = f"{len(rows)} of {len(wired_unicast())} run.\n\n"
    return count + ran + "\n" + table(["The first thing refused", "Scripts"], rest)


def ns2_scripts(bench: Bench) -> str:
    """One script in both simulators, evaluation included. Any NAME.tcl in --cases serves in place of the written one"""

    def row(name: str) -> list[str]:
        path = (bench.cases or bench.scratch) / f"{name}.tcl"
        if not path.exists():
            path = bench.scratch / f"{name}.tcl"
            path.write_text(ns2.script(scenario.read(bench.case(name))))
        (seconds, printed), own = harness.timed(["ns", path]), bench.run_file(path, "")
        last_numbers = re.compile(r"(?m)(\d+),?$")
        found, peer = (
            sum(map(int, last_numbers.findall(text))) for text in ((own.folder / "script.log").read_text(), printed)
        )
        return [
            name,
            f"{seconds:.1f} s",
            f"{own.seconds:.2f} s",
            f"{seconds / own.seconds:.1f}",
            f"{found / peer - 1:+.2%}",
        ]

    return table(
        ["Case", "ns-2", "Genesis", "Ratio", "Delivered"], map(row, ["hier64-cbr", "hier64-poisson", "hier64-tcp"])
    )
