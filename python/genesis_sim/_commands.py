"""The commands. Without `out`, results go to a temporary folder that lasts as long as the object that is returned."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from . import _inputs
from ._inputs import Demands, FilePath, Scenario
from ._program import call, flags, is_list, word
from ._results import Comparison, Folder, Hurst, Results, Scratch, Sweep, Validation, WhatIf

Kind = TypeVar("Kind", bound=Folder)


def _simulate(
    kind: type[Kind],
    command: str,
    scenario: Scenario,
    fields: Mapping[str, object] | None,
    demands: Demands | None,
    out: FilePath | None,
    arguments: Sequence[object],
    options: Mapping[str, object],
) -> Kind:
    scratch = Scratch()
    folder = _inputs.absolute(out if out is not None else scratch.path / "results")
    common = {
        "set": [f"{path}={word(value)}" for path, value in (fields or {}).items()],
        "demands": None if demands is None else _inputs.demands_file(demands, scratch.path),
        "out": folder,
    }
    words = [command, _inputs.scenario_file(scenario, scratch.path), *flags({**options, **common})]
    return kind(folder, call([*words, "--", *map(word, arguments)] if arguments else words), scratch)


def run(
    scenario: Scenario,
    *,
    set: Mapping[str, object] | None = None,
    demands: Demands | None = None,
    out: FilePath | None = None,
    arguments: Sequence[object] = (),
    **options: object,
) -> Results:
    """Simulates a scenario, a map or a NetworkX graph.

    `set` changes its fields, as in `{"flows.f0.rate": "2Mbps"}`. `arguments` are for an ns-2 script.
    """
    return _simulate(Results, "run", scenario, set, demands, out, arguments, options)


def whatif(
    scenario: Scenario,
    *,
    set: Mapping[str, object] | None = None,
    demands: Demands | None = None,
    out: FilePath | None = None,
    arguments: Sequence[object] = (),
    **options: object,
) -> WhatIf:
    """Shows what a change does, such as `fail_link=("a", "b")`, or ranks failures with `each_link=True`.

    `baseline` may be the results of `run`.
    """
    return _simulate(WhatIf, "whatif", scenario, set, demands, out, arguments, options)


def validate(
    scenario: Scenario,
    *,
    set: Mapping[str, object] | None = None,
    demands: Demands | None = None,
    out: FilePath | None = None,
    arguments: Sequence[object] = (),
    **options: object,
) -> Validation:
    """Runs approximately and exactly, and gives the error beside the noise."""
    return _simulate(Validation, "validate", scenario, set, demands, out, arguments, options)


def sweep(
    scenario: Scenario,
    set: Mapping[str, object] | None = None,
    *,
    demands: Demands | None = None,
    out: FilePath | None = None,
    arguments: Sequence[object] = (),
    **options: object,
) -> Sweep:
    """Runs every combination of some values, as in `{"flows.f0.rate": ["1Mbps", "2Mbps"]}`, with `seeds` seeds.

    An interrupted sweep goes on where it stopped if it is given the same `out`.
    """

    def listed(values: object) -> object:
        return ",".join(map(word, values)) if isinstance(values, Iterable) and is_list(values) else values

    axes = {path: listed(values) for path, values in (set or {}).items()}
    return _simulate(Sweep, "sweep", scenario, axes, demands, out, arguments, options)


def _analyse(kind: type[Kind], words: list[str], out: FilePath | None, scratch: Scratch) -> Kind:
    folder = _inputs.absolute(out if out is not None else scratch.path / "results")
    return kind(folder, call([*words, f"--out={folder}"]), scratch)


def compare(a: FilePath, b: FilePath, *, out: FilePath | None = None) -> Comparison:
    """Sets two results, or their folders, side by side."""
    return _analyse(Comparison, ["compare", _inputs.absolute(a), _inputs.absolute(b)], out, Scratch())


def hurst(series: FilePath | Iterable[float], *, out: FilePath | None = None, **options: object) -> Hurst:
    """Estimates the Hurst parameter of some numbers, or of a series or a packet trace in a file."""
    scratch = Scratch()
    words = ["hurst", _inputs.series_file(series, scratch.path), "--json", *flags(options)]
    return _analyse(Hurst, words, out, scratch)
