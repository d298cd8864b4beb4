"""Builds the ns-3 driver, and writes a scenario as the table that it reads."""

import subprocess
from pathlib import Path

from scenario import Scenario, quantity

MODULES = ["core", "network", "internet", "point-to-point", "applications", "traffic-control"]


def build(folder: Path, name: str = "ns3_driver") -> Path:
    program = folder / name
    if not program.exists():
        source = Path(__file__).with_name(f"{name}.cc")
        libraries = [f"-lns3-{module}" for module in MODULES]
        subprocess.run(["g++", "-O2", "-std=c++17", str(source), "-o", str(program), *libraries], check=True)
    return program


def table(scenario: Scenario) -> str:
    rows: list[list[object]] = [[scenario.duration, len(scenario.nodes)]]
    for link in scenario.links:
        if link.queue not in ("DropTail", "CoDel"):
            raise ValueError(f"the ns-3 driver has no {link.queue} queue")
        rows.append(["link", *link.ends, round(link.bits_per_second), link.delay, link.queue, link.fields["packets"]])
        if link.queue == "CoDel":
            rows[-1] += [quantity(link.fields["target"]), quantity(link.fields["interval"])]
    for flow, path in zip(scenario.flows, scenario.paths(), strict=True):
        rows.append(["flow", flow.name, flow.kind, flow.size, flow.start, flow.stop, len(path), *path])
        fields = flow.fields
        if flow.kind in ("Cbr", "Poisson"):
            rows[-1].append(flow.packets_per_second)
        elif flow.kind == "Tcp" and fields["variant"] == "Cubic" and "app" not in fields:
            rows[-1] += [fields["window"], fields["initial_window"], 2 if fields["delayed_ack"] == "true" else 1]
        else:
            raise ValueError(f"{flow.name}: the ns-3 driver has only CBR, Poisson and endless CUBIC transfers")
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)
