"""The measurements of radio networks."""

import random
from pathlib import Path

import footprint
import harness
from harness import Bench, Run, table

SECONDS = 900
PAYLOAD = 512
IP_HEADER = 20
# By ns-2's name for each: ours, and the queue that it needs there.
PROTOCOLS = {"DSR": ("Dsr", "CMUPriQueue"), "AODV": ("Aodv()", "Queue/DropTail/PriQueue")}

# ns-2's defaults give the ranges that are Genesis's too: 250 m to receive, and 550 m to sense.
NS2_SCRIPT = """\
remove-all-packet-headers
add-packet-header IP RTP Flags LL Mac ARP SR AODV
Mac/802_11 set dataRate_ 2Mb
set ns_ [new Simulator]
$ns_ trace-all [open /dev/null w]
set topography [new Topography]
$topography load_flatgrid 10000 10000
set god_ [create-god {stations}]
$ns_ node-config -adhocRouting {protocol} -llType LL -macType Mac/802_11 -ifqType {queue} -ifqLen 50 \\
    -antType Antenna/OmniAntenna -propType Propagation/TwoRayGround -phyType Phy/WirelessPhy \\
    -channel [new Channel/WirelessChannel] -topoInstance $topography \\
    -agentTrace OFF -routerTrace OFF -macTrace OFF -movementTrace OFF
for {{set i 0}} {{$i < {stations}}} {{incr i}} {{ set node_($i) [$ns_ node]; $node_($i) random-motion 0 }}
source {{{movement}}}
foreach {{from to start}} {{{flows}}} {{
    set agent [new Agent/UDP]; set sink [new Agent/LossMonitor]; lappend sinks $sink
    $ns_ attach-agent $node_($from) $agent; $ns_ attach-agent $node_($to) $sink; $ns_ connect $agent $sink
    set source [new Application/Traffic/CBR]; $source attach-agent $agent
    $source set packetSize_ {payload}; $source set interval_ 0.25; $source set random_ 1
    $ns_ at $start "$source start"
}}
$ns_ at {seconds} "$ns_ halt"
$ns_ run
foreach sink $sinks {{ puts "delivered [$sink set npkts_]" }}
"""


def ad_hoc(bench: Bench) -> str:
    """DSR and AODV over 802.11 beside ns-2, on each movement file in --cases whose name begins with `scen-670`"""

    def row(movement: Path, protocol: str, count: int) -> list[str]:
        stations, draw = movement.read_text().count("set X_"), random.Random(count)
        flows = [(*draw.sample(range(stations), 2), draw.randrange(180_000) / 1000) for _ in range(count)]
        traffic = f'Cbr(size: {PAYLOAD + IP_HEADER}, rate: "4pps", jitter: 0.5)'
        listed = ",".join(
            f'(name: "f{index}", from: "n{a}", to: "n{b}", traffic: {traffic}, start: "{start}s")'
            for index, (a, b, start) in enumerate(flows)
        )
        routing, queue = PROTOCOLS[protocol]

        def own_run(receiver: str) -> Run:
            case = bench.scratch / f"{protocol}-{count}-{receiver}.ron"
            radio = f'(name: "n", mobility: File("{movement}"), routing: {routing}, receiver: {receiver})'
            case.write_text(f'Scenario(version: 1, duration: "{SECONDS}s", radios: [{radio}], flows: [{listed}])')
            return bench.run_file(case, "")

        script, words = bench.scratch / "ad-hoc.tcl", " ".join(str(word) for flow in flows for word in flow)
        fields = {"stations": stations, "movement": movement, "flows": words, "protocol": protocol, "queue": queue}
        script.write_text(NS2_SCRIPT.format(**fields, payload=PAYLOAD, seconds=SECONDS))
        own, usual = own_run("Ns2"), own_run("Sinr")
        seconds, printed = harness.timed(["ns", script])
        delivered = sum(int(line.split()[1]) for line in printed.splitlines() if line.startswith("delivered"))
        # ns-2's sources do not count what they send.
        ratios = [
            delivered / sum(4 * (SECONDS - flow[2]) for flow in flows),
            *(run.summary["delivered"] / run.summary["sent"] for run in (own, usual)),
        ]
        times = [f"{seconds:.1f} s", f"{own.seconds:.2f} s", f"{seconds / own.seconds:.0f}"]
        return [movement.name, protocol, str(count), *(f"{ratio:.1%}" for ratio in ratios), *times]

    paths = sorted(bench.cases.resolve().rglob("scen-670*")) if bench.cases else []
    header = ["Movement", "Routing", "Flows", "Delivered: ns-2", "`Ns2`", "`Sinr`", "Time: ns-2", "Genesis", "Ratio"]
    return table(header, (row(path, name, count) for path in paths for name in PROTOCOLS for count in (10, 20, 30, 40)))


def protocols(bench: Bench) -> str:
    """Every routing protocol, as the stations speed up"""
    return harness.timed(["python3", harness.ROOT / "examples/compare_routing.py", "--program", bench.program])[1]


def stations(bench: Bench) -> str:
    """One channel as it grows, at constant density and with local traffic"""

    def measured(count: int) -> tuple[Run, float, int]:
        case, folder = bench.scratch / "ad-hoc.ron", bench.scratch / f"ad-hoc-{count}"
        case.write_text(harness.timed([bench.program, "generate", "ad-hoc", "--nodes", str(count)])[1])
        peak = footprint.measure([bench.program, "run", case, "--sync", "sequential", "--out", folder])
        run = Run(peak.seconds, folder)
        return run, peak.megabytes, sum(int(station["frames"]) for station in run.rows("stations.csv"))

    counts, rows = [1000, 10_000, 100_000], []
    runs = list(map(measured, counts))
    for count, (run, megabytes, frames), (base, _, base_frames) in zip(counts, runs, runs[:1] + runs, strict=False):
        cost = [f"{run.seconds:.2f} s", f"{run.seconds / base.seconds:.1f}", f"{frames / base_frames:.1f}"]
        rows.append(
            [f"{count:,}", *cost, f"{megabytes:,.0f} MB", f"{run.summary['delivered'] / run.summary['sent']:.1%}"]
        )
    return table(["Stations", "Time", "Growth", "Growth in frames", "Memory", "Delivered"], rows)


def regions(bench: Bench) -> str:
    """One channel of mobile stations, cut into regions"""

    def row(count: int) -> list[str]:
        case = bench.scratch / f"field-{count}.ron"
        case.write_text(harness.timed([bench.program, "generate", "ad-hoc", "--nodes", str(count)])[1])
        whole, cut = (bench.run_file(case, f"--sync {mode}") for mode in ("sequential", "exact --workers 2"))
        times = [f"{whole.seconds:.1f} s", f"{cut.seconds:.1f} s", f"{whole.seconds / cut.seconds:.2f}"]
        return [f"{count:,}", *times, "identical" if cut.matches(whole) else "DIFFERENT"]

    return table(["Stations", "Sequential", "Exact on 2 workers", "Speed-up", "Results"], map(row, [5000, 20_000]))


def islands(bench: Bench) -> str:
    """The backplane paper's experiment: four radio networks of 200 stations, with more and more local traffic"""

    def row(local: int) -> list[str]:
        name, stacks = f"islands-{local}", " ".join(f"--split-stack {domain}" for domain in "abcd")
        whole, apart = bench.sequential(name), bench.split(name, "exact")
        split = bench.genesis(name, f"--sync exact --workers 2 {stacks}")
        same = apart.matches(whole) and split.matches(whole)
        speed = (f"{whole.seconds / run.seconds:.2f}" for run in (apart, split))
        return [f"{local}%", f"{whole.seconds:.2f} s", *speed, "identical" if same else "DIFFERENT"]

    header = ["Local traffic", "Sequential", "Speed-up: exact", "With split stacks", "Results"]
    return table(header, map(row, [0, 50, 100]))
