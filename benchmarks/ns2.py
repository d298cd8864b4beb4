"""Writes a scenario as an ns-2 script, with no tracing and no unused packet headers.

The script prints `flow NAME DELIVERED` for each flow, and `link UTILISATION MEAN_QUEUE` for the first link.
"""

from scenario import Fields, Flow, Link, Scenario

PREAMBLE = """\
remove-all-packet-headers
add-packet-header IP TCP RTP Flags
Agent/TCP set syn_ false
Agent/TCP set useHeaders_ false
Agent/TCPSink/DelAck set interval_ 40ms
proc acknowledged {agent} { expr [$agent set ack_] + 1 }
set ns [new Simulator]"""


def script(scenario: Scenario) -> str:
    lines = [PREAMBLE]
    lines += [f"set n{index} [$ns node]" for index in range(len(scenario.nodes))]
    for link in scenario.links:
        lines += link_lines(link)
    first = scenario.links[0]
    lines.append(f'set monitor [$ns monitor-queue $n{first.ends[0]} $n{first.ends[1]} ""]')
    busy = f"[$monitor set bdepartures_] * 8.0 / {first.bits_per_second * scenario.duration}"
    waiting = f"[[$monitor get-pkts-integrator] set sum_] / {scenario.duration}"
    reports = [f'puts "link [expr {busy}] [expr {waiting}]"']
    for index, flow in enumerate(scenario.flows):
        setup, delivered = tcp_lines(flow) if flow.kind == "Tcp" else datagram_lines(flow)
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
    kind = {"DropTail": "DropTail", "Red": "RED"}[link.queue]
    lines = red_lines(link.fields) if kind == "RED" else []
    lines.append(f"$ns duplex-link $n{a} $n{b} {link.bits_per_second} {link.delay} {kind}")
    # A drop-tail queue in ns-2 holds one packet fewer than its limit.
    limit = int(link.fields["packets"]) + (kind == "DropTail")
    # Among paths of equal weight, Genesis takes the one with the least delay.
    cost = link.weight + link.delay / 1000
    for ends in (f"$n{a} $n{b}", f"$n{b} $n{a}"):
        lines.append(f"$ns queue-limit {ends} {limit}; $ns cost {ends} {cost}")
    return lines


def red_lines(fields: Fields) -> list[str]:
    settings = {
        "bytes_": "false",
        "queue_in_bytes_": "false",
        "mean_pktsize_": 500,
        "thresh_": fields["min"],
        "maxthresh_": fields["max"],
        "linterm_": 1 / float(fields["max_p"]),
        "q_weight_": fields["weight"],
        "gentle_": fields["gentle"],
    }
    return [f"Queue/RED set {name} {value}" for name, value in settings.items()]


def tcp_lines(flow: Flow) -> tuple[list[str], str]:
    if flow.fields["variant"] != "NewReno" or "app" in flow.fields:
        raise ValueError(f"{flow.name}: the ns-2 driver has only endless NewReno transfers")
    sink = "Agent/TCPSink/DelAck" if flow.fields["delayed_ack"] == "true" else "Agent/TCPSink"
    lines = [
        f"Agent/TCP set window_ {flow.fields['window']}; Agent/TCP set windowInit_ {flow.fields['initial_window']}",
        f"set agent [new Agent/TCP/Newreno]; $agent set packetSize_ {flow.size}",
        f"set sink [new {sink}]; set source [new Application/FTP]",
    ]
    return lines, "acknowledged $agent"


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
