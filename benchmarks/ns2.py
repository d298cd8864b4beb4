"""Writes a scenario as an ns-2 script, with no tracing and no unused packet headers.

The script prints `flow NAME DELIVERED` for each flow.
"""

from scenario import Flow, Link, Scenario


def script(scenario: Scenario) -> str:
    lines = ["remove-all-packet-headers", "add-packet-header IP TCP RTP Flags", "set ns [new Simulator]"]
    lines += [f"set n{index} [$ns node]" for index in range(len(scenario.nodes))]
    for link in scenario.links:
        lines += link_lines(link)
    reports = []
    for index, flow in enumerate(scenario.flows):
        setup, delivered = datagram_lines(flow)
        lines += setup + [
            f"$ns attach-agent $n{flow.ends[0]} $agent; $ns attach-agent $n{flow.ends[1]} $sink",
            "$ns connect $agent $sink; $source attach-agent $agent",
            f'$ns at {flow.start} "$source start"; $ns at {flow.stop} "$source stop"',
            f"set delivered{index} [list {delivered}]",
        ]
        reports.append(f'puts "flow {flow.name} [eval $delivered{index}]"')
    return "\n".join([*lines, f'$ns at {scenario.duration} "$ns halt"', "$ns run", *reports, ""])


def link_lines(link: Link) -> list[str]:
    a, b = link.ends
    lines = [f"$ns duplex-link $n{a} $n{b} {link.bits_per_second} {link.delay} DropTail"]
    # A drop-tail queue in ns-2 holds one packet fewer than its limit.
    limit = int(link.fields["packets"]) + 1
    for ends in (f"$n{a} $n{b}", f"$n{b} $n{a}"):
        lines.append(f"$ns queue-limit {ends} {limit}; $ns cost {ends} {link.weight}")
    return lines


def datagram_lines(flow: Flow) -> tuple[list[str], str]:
    lines = ["set agent [new Agent/UDP]; $agent set packetSize_ 65535; set sink [new Agent/LossMonitor]"]
    if flow.kind == "Cbr":
        lines.append(f"set source [new Application/Traffic/CBR]; $source set packetSize_ {flow.size}")
        lines.append(f"$source set rate_ {flow.packets_per_second * flow.size * 8}")
    else:
        # Bursts of one packet make the on/off source a Poisson source.
        lines.append(f"set source [new Application/Traffic/Exponential]; $source set packetSize_ {flow.size}")
        lines.append(f"$source set burst_time_ 0; $source set idle_time_ {1 / flow.packets_per_second}")
        lines.append("$source set rate_ 1e15")
    return lines, "$sink set npkts_"
