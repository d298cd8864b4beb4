"""Results folders, with their tables as pandas frames."""

import html
import json
import os
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ._program import GenesisError, Printed

# The columns that hold users' names. A node may be called `1` or `NA`.
NAMES = ("flow", "from", "to", "node", "domain", "radio", "name", "workload", "failure", "metric")
REPORT_HEIGHT = 900


class Scratch:
    """A temporary folder that lasts as long as anything refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="genesis-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    # A forked copy of the host must leave the folder to the original.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Folder:
    """A folder that Genesis wrote. In a notebook it shows as its report."""

    def __init__(
        self, path: str | os.PathLike[str], printed: Printed | None = None, scratch: Scratch | None = None
    ) -> None:
        self.path = Path(path).absolute()
        self.text = printed.text if printed else ""
        """What the command printed."""
        self.notes = printed.notes if printed else []
        """What it assumed."""
        self._scratch = scratch

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return self.text.rstrip() or f"{type(self).__name__}({str(self.path)!r})"

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and scripts apart from the notebook's.
        style = f"width: 100%; height: {REPORT_HEIGHT}px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'

    def _file(self, name: str) -> Path:
        if not (self.path / name).is_file():
            raise GenesisError(f"these results have no {name}")
        return self.path / name

    def _json(self, name: str) -> dict[str, Any]:
        content: dict[str, Any] = json.loads(self._file(name).read_text(encoding="utf-8"))
        return content

    @property
    def report(self) -> str:
        """The text of `report.html`."""
        return self._file("report.html").read_text(encoding="utf-8")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """`summary.json`."""
        return self._json("summary.json")

    def table(self, name: str) -> pd.DataFrame:
        """Any of its tables, such as `transfers` or `link_series`."""
        is_tabbed = (self.path / f"{name}.tsv").is_file()
        return pd.read_csv(
            self._file(f"{name}.tsv" if is_tabbed else f"{name}.csv"),
            sep="\t" if is_tabbed else ",",
            # An apostrophe in front keeps a spreadsheet from running a name as a formula.
            converters=dict.fromkeys(NAMES, lambda cell: cell.removeprefix("'")),
            keep_default_na=False,
            na_values=[""],
        )


class Results(Folder):
    """The results of a run."""

    @cached_property
    def flows(self) -> pd.DataFrame:
        """A row for each flow."""
        return self.table("flows")

    @cached_property
    def links(self) -> pd.DataFrame:
        """A row for each direction of each link."""
        return self.table("links")

    @cached_property
    def transfers(self) -> pd.DataFrame:
        """A row for each transfer that finished, if the scenario has workloads."""
        return self.table("transfers")


class WhatIf(Results):
    """The results of a changed network."""

    @cached_property
    def changed_flows(self) -> pd.DataFrame:
        """The flows that are stranded, worse or better, before and after."""
        return self.table("changed_flows")

    @cached_property
    def failures(self) -> pd.DataFrame:
        """With `each_link` or the like, a row for each failure, worst first."""
        return self.table("failures")


class Validation(Results):
    """The results of an approximate run, and how far they are from exact ones."""

    @cached_property
    def validation(self) -> dict[str, Any]:
        """`validation.json`."""
        return self._json("validation.json")


class Sweep(Folder):
    """The results of a sweep."""

    @cached_property
    def means(self) -> pd.DataFrame:
        """`sweep.csv`: for each combination of values and each metric, the mean and its 95% interval."""
        return self.table("sweep")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The same for each seed."""
        return self.table("runs")


class Comparison(Folder):
    """Two results side by side."""

    @cached_property
    def figures(self) -> pd.DataFrame:
        """Each figure of each flow and link, in both."""
        return self.table("comparison")


class Hurst(Folder):
    """How self-similar a series is."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `genesis hurst --json` prints."""
        content: dict[str, Any] = json.loads(self.text)
        return content

    @property
    def h(self) -> float:
        """The mean of the five estimates."""
        return float(self.summary["h"])

    @property
    def estimates(self) -> pd.DataFrame:
        """For each estimator, `h` and its 95% interval from `low` to `high`."""
        rows = {name: self.summary[name] for name in ("rs", "variance", "periodogram", "whittle", "wavelet")}
        return pd.DataFrame.from_dict(rows, orient="index")[["h", "low", "high"]]

    def __repr__(self) -> str:
        return f"H = {self.h:.3f}\n{self.estimates}"
