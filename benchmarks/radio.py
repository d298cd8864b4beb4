"""The measurements of radio networks."""

import random
from pathlib import Path

import harness
from harness import Bench, Run, table

SECONDS = 900
PAYLOAD = 512
IP_HEADER = 20

# ns-2's defaults give the ranges that are Genesis's too: 250 m to receive, and 550 m to sense.
NS2_SCRIPT = """\
remove-all-packet-headers
add-packet-header IP RTP Flags LL Mac ARP SR
Mac/802_11 set dataRate_ 2Mb
set ns_ [new Simulator]
$ns_ trace-all [open /dev/null w]
set topography [new Topography]
$topography load_flatgrid 10000 10000
set god_ [create-god {stations}]
$ns_ node-config -adhocRouting DSR -llType LL -macType Mac/802_11 -ifqType CMUPriQueue -ifqLen 50 \\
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


def dsr(bench: Bench) -> str:
    """DSR over 802.11 beside ns-2, on each movement file in --cases whose name begins with `scen-670`"""

    def row(movement: Path, count: int) -> list[str]:
        stations, draw = movement.read_text().count("set X_"), random.Random(count)
        flows = [(*draw.sample(range(stations), 2), draw.randrange(180_000) / 1000) for _ in range(count)]
        traffic = f'Cbr(size: {PAYLOAD + IP_HEADER}, rate: "4pps", jitter: 0.5)'
        listed = ",".join(
            f'(name: "f{index}", from: "n{a}", to: "n{b}", traffic: {traffic}, start: "{start}s")'
            for index, (a, b, start) in enumerate(flows)
        )
        radio = f'(name: "n", mobility: File("{movement}"))'
        case, script, folder = (bench.scratch / name for name in ("dsr.ron", "dsr.tcl", "dsr"))
        case.write_text(f'Scenario(version: 1, duration: "{SECONDS}s", radios: [{radio}], flows: [{listed}])')
        words = " ".join(str(word) for flow in flows for word in flow)
        script.write_text(
            NS2_SCRIPT.format(stations=stations, movement=movement, flows=words, payload=PAYLOAD, seconds=SECONDS)
        )
        own = Run(min(harness.timed([bench.program, "run", case, "--out", folder])[0] for _ in range(3)), folder)
        seconds, printed = harness.timed(["ns", script])
        delivered = sum(int(line.split()[1]) for line in printed.splitlines() if line.startswith("delivered"))
        # ns-2's sources do not count what they send.
        ratios = [
            delivered / sum(4 * (SECONDS - flow[2]) for flow in flows),
            own.summary["delivered"] / own.summary["sent"],
        ]
        times = [f"{seconds:.1f} s", f"{own.seconds:.2f} s", f"{seconds / own.seconds:.0f}"]
        return [movement.name, str(count), *(f"{ratio:.1%}" for ratio in ratios), *times]

    paths = sorted(bench.cases.resolve().rglob("scen-670*")) if bench.cases else []
    header = ["Movement", "Flows", "Delivered: ns-2", "Genesis", "Time: ns-2", "Genesis", "Ratio"]
    return table(header, (row(path, count) for path in paths for count in (10, 20, 30, 40)))


def stations(bench: Bench) -> str:
    """One channel as it grows, at constant density and with local traffic"""

    def row(name: str) -> list[str]:
        run, base = bench.sequential(name), bench.sequential("ad-hoc-1k")
        frames = [sum(int(station["frames"]) for station in each.rows("stations.csv")) for each in (run, base)]
        cost = [f"{run.seconds:.2f} s", f"{run.seconds / base.seconds:.1f}", f"{frames[0] / frames[1]:.1f}"]
        return [name, *cost, f"{run.summary['delivered'] / run.summary['sent']:.1%}"]

    return table(["Case", "Time", "Growth", "Growth in frames", "Delivered"], map(row, ["ad-hoc-1k", "ad-hoc-10k"]))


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
