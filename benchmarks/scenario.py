"""Reads the scenarios that the benchmarks use: RON with one node, link or flow to a line."""

import heapq
import re
from dataclasses import dataclass
from pathlib import Path

UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "bps": 1, "kbps": 1e3, "Mbps": 1e6, "Gbps": 1e9, "pps": 1}

QUEUE = re.compile(r"queue: (\w+)\((.*?)\)")

Fields = dict[str, str]

# What Genesis takes for a field that a scenario leaves out.
DEFAULTS: dict[str, Fields] = {
    "DropTail": {"packets": "100"},
    "Red": {"packets": "100", "min": "5", "max": "15", "max_p": "0.1", "weight": "0.002", "gentle": "true"},
    "CoDel": {"packets": "1000", "target": "5ms", "interval": "100ms"},
    "FqCoDel": {"packets": "10240", "target": "5ms", "interval": "100ms", "ecn": "true"},
    "Threshold": {},
    "Priority": {"packets": "100"},
    "Tcp": {"size": "1500", "variant": "Cubic", "window": "4096", "initial_window": "10", "delayed_ack": "true"},
}


@dataclass
class Link:
    ends: tuple[int, int]
    bits_per_second: float
    delay: float
    weight: int
    queue: str
    fields: Fields


@dataclass
class Flow:
    """A flow, or one step of a flow's schedule: the peers have no schedules."""

    name: str
    ends: tuple[int, int]
    kind: str
    size: int
    packets_per_second: float
    start: float
    stop: float
    fields: Fields


@dataclass
class Scenario:
    duration: float
    nodes: list[str]
    links: list[Link]
    flows: list[Flow]
    warm_up: float = 0

    def paths(self) -> list[list[int]]:
        """Each flow's nodes along a shortest path."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in self.nodes]
        for link in self.links:
            for here, there in (link.ends, link.ends[::-1]):
                neighbours[here].append((there, link.weight))
        return [shortest_path(neighbours, *flow.ends) for flow in self.flows]


def shortest_path(neighbours: list[list[tuple[int, int]]], source: int, destination: int) -> list[int]:
    onward: dict[int, int] = {}
    frontier = [(0, destination, destination)]
    while source not in onward:
        cost, node, towards = heapq.heappop(frontier)
        if node not in onward:
            onward[node] = towards
            for other, weight in neighbours[node]:
                heapq.heappush(frontier, (cost + weight, other, node))
    path = [source]
    while path[-1] != destination:
        path.append(onward[path[-1]])
    return path


def quantity(text: str) -> float:
    unit = text.lstrip("0123456789.e+")
    return float(text.removesuffix(unit)) * UNITS[unit]


def fields_of(text: str) -> Fields:
    return {name: value.strip('"') for name, value in re.findall(r'(\w+): ("[^"]*"|[\w.]+)', text)}


def read(path: Path) -> Scenario:
    scenario = Scenario(0, [], [], [])
    index: dict[str, int] = {}
    for line in path.read_text().splitlines():
        line, _, schedule = line.partition("schedule:")
        fields = fields_of(line)
        if "duration" in fields:
            scenario.duration = quantity(fields["duration"])
        elif "warm_up" in fields:
            scenario.warm_up = quantity(fields["warm_up"])
        elif between := re.search(r'between: \("(.*?)", "(.*?)"\)', line):
            ends = index[between[1]], index[between[2]]
            speed, delay = quantity(fields["bandwidth"]), quantity(fields["delay"])
            # A link and a RED queue each have a weight.
            weight = int(fields_of(QUEUE.sub("", line)).get("weight", 1))
            queue, settings = found.groups() if (found := QUEUE.search(line)) else ("DropTail", "")
            scenario.links.append(Link(ends, speed, delay, weight, queue, DEFAULTS[queue] | fields_of(settings)))
        elif "traffic" in fields and "sizes" not in fields:
            ends = index[fields["from"]], index[fields["to"]]
            scenario.flows += flow_steps(
                DEFAULTS.get(fields["traffic"], {}) | fields, ends, schedule, scenario.duration
            )
        elif "name" in fields and "sizes" not in fields:
            index[fields["name"]] = len(scenario.nodes)
            scenario.nodes.append(fields["name"])
    return scenario


def flow_steps(fields: Fields, ends: tuple[int, int], schedule: str, duration: float) -> list[Flow]:
    size = int(fields["size"])
    steps = [(fields.get("start", "0s"), fields.get("rate", "0pps"))]
    steps += re.findall(r'at: "(.*?)", rate: "(.*?)"', schedule)
    stops = [quantity(at) for at, _ in steps[1:]] + [quantity(fields["stop"]) if "stop" in fields else duration]
    flows = []
    for (at, rate), stop in zip(steps, stops, strict=True):
        per_second = quantity(rate) / (1 if rate.endswith("pps") else 8 * size)
        flows.append(Flow(fields["name"], ends, fields["traffic"], size, per_second, quantity(at), stop, fields))
    return flows
