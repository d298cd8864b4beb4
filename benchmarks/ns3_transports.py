"""Runs a scenario in ns3_transports.cc, by way of the table that it reads."""

import harness
import ns3
from harness import Bench, PeerRun
from scenario import Fields, Flow, Link, Scenario, quantity

VARIANTS = {"Cubic": "TcpCubic", "Sack": "TcpLinuxReno", "Dctcp": "TcpDctcp", "Bbr": "TcpBbr"}


def queue_disc(link: Link) -> tuple[str, Fields]:
    """Its type and attributes. One more packet waits in the device, so limits and thresholds are one lower."""
    own = link.fields
    size = {"MaxSize": f"{int(own['packets']) - 1}p"}
    red = size | {"UseHardDrop": "false", "MeanPktSize": "1500", "LinkBandwidth": f"{link.bits_per_second:.0f}bps"}
    if link.queue == "Threshold":
        # ns-3 marks at this length, and Genesis above it.
        step = {"MinTh": own["mark"], "MaxTh": own["mark"], "QW": "1", "Gentle": "false", "UseEcn": "true"}
        return "RedQueueDisc", red | step
    if link.queue == "Red":
        curve = {"MinTh": own["min"], "MaxTh": own["max"], "LInterm": str(1 / float(own["max_p"]))}
        rest = {"QW": own["weight"], "Gentle": own["gentle"], "UseEcn": own.get("ecn", "false")}
        return "RedQueueDisc", red | curve | rest
    if link.queue in ("CoDel", "FqCoDel"):
        codel = {"Target": own["target"], "Interval": own["interval"], "UseEcn": own.get("ecn", "false")}
        return f"{link.queue}QueueDisc", size | codel
    return {"DropTail": "FifoQueueDisc", "Priority": "PrioQueueDisc"}[link.queue], size


def tcp_settings(own: Fields) -> list[object]:
    min_rto = quantity(own.get("min_rto", "200ms"))
    ack_delay = quantity(own["ack_delay"]) if "ack_delay" in own else min(min_rto / 5, 0.04)
    sizes = [own.get("bytes", 0), own["window"], own["initial_window"], 2 if own["delayed_ack"] == "true" else 1]
    ecn = own.get("ecn") == "true" or own["variant"] == "Dctcp"
    return [VARIANTS[own["variant"]], *sizes, ack_delay, min_rto, int(ecn)]


def table(scenario: Scenario, routed: list[tuple[Flow, list[int]]], lead: float) -> str:
    """`routed` has each flow with the nodes of its path. A connection opens `lead` seconds before its flow starts."""
    rows: list[list[object]] = [[scenario.duration, scenario.warm_up, lead, len(scenario.nodes)]]
    for link in scenario.links:
        kind, attributes = queue_disc(link)
        words = [word for pair in attributes.items() for word in pair]
        rows.append(["link", *link.ends, round(link.bits_per_second), link.delay, kind, len(attributes), *words])
    for flow, path in routed:
        rows.append(["flow", flow.kind, flow.fields.get("class", 0), flow.size, flow.start, len(path), *path])
        rows[-1] += tcp_settings(flow.fields) if flow.kind == "Tcp" else [flow.packets_per_second]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def run(bench: Bench, scenario: Scenario, routed: list[tuple[Flow, list[int]]], lead: float) -> PeerRun:
    seconds, printed = harness.timed([ns3.build(bench.scratch, "ns3_transports")], table(scenario, routed, lead))
    return PeerRun(seconds, [line.split() for line in printed.splitlines()])
