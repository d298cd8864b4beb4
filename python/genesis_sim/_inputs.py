"""Turns graphs, frames and series into files that the program reads."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import pandas as pd

from ._program import BadInput

FilePath: TypeAlias = str | os.PathLike[str]


class Graph(Protocol):
    """What is used of a NetworkX graph."""

    @property
    def graph(self) -> Mapping[str, Any]: ...
    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...
    def is_directed(self) -> bool: ...


Scenario: TypeAlias = FilePath | Graph
# A file; a frame with the columns `from`, `to` and `rate`; or a rate for each pair of nodes.
Demands: TypeAlias = FilePath | pd.DataFrame | Mapping[tuple[Any, Any], float | str]


def absolute(path: FilePath) -> str:
    """So that no name can be taken for an option."""
    return os.path.abspath(path)


def _plain(value: object) -> object:
    """For what JSON lacks, such as NumPy's numbers and arrays."""
    to_list = getattr(value, "tolist", None)
    return to_list() if to_list else str(value)


def scenario_file(scenario: Scenario, scratch: Path) -> str:
    if isinstance(scenario, str | os.PathLike):
        return absolute(scenario)
    if not hasattr(scenario, "edges"):
        raise TypeError(f"a scenario is a path or a NetworkX graph, not {type(scenario).__name__}")
    if len({str(node) for node in scenario.nodes}) < len(scenario.nodes):
        raise BadInput("two nodes of the graph have the same name as text, such as 1 and '1'")

    def named(attributes: Mapping[Any, Any]) -> dict[str, Any]:
        return {str(name): value for name, value in attributes.items()}

    document = {
        "directed": scenario.is_directed(),
        "graph": named(scenario.graph),
        "nodes": [named(own) | {"id": str(node)} for node, own in scenario.nodes(data=True)],
        "edges": [named(own) | {"source": str(a), "target": str(b)} for a, b, own in scenario.edges(data=True)],
    }
    path = scratch / "graph.json"
    path.write_text(json.dumps(document, default=_plain), encoding="utf-8")
    return str(path)


def demands_file(demands: Demands, scratch: Path) -> str:
    if isinstance(demands, str | os.PathLike):
        return absolute(demands)
    if not isinstance(demands, pd.DataFrame):
        rows = [(str(a), str(b), rate) for (a, b), rate in demands.items()]
        demands = pd.DataFrame(rows, columns=["from", "to", "rate"])
    # A matrix has the same nodes on both sides, and needs its index. A list does not.
    is_matrix = set(demands.columns) == set(demands.index)
    demands.to_csv(scratch / "demands.csv", index=is_matrix)
    return str(scratch / "demands.csv")


def series_file(series: FilePath | Iterable[float], scratch: Path) -> str:
    if isinstance(series, str | os.PathLike):
        return absolute(series)
    path = scratch / "series.txt"
    path.write_text("".join(f"{float(value)!r}\n" for value in series), encoding="utf-8")
    return str(path)
