"""Genesis, a packet-level network simulator, with its results as pandas frames.

Each function runs the `genesis` program that comes with this package. Its keyword arguments are that command's options,
with `_` for `-`: `run("net.ron", sync="exact", warm_up="2s")`.
"""

from ._commands import compare, hurst, run, sweep, validate, whatif
from ._program import BadInput, GenesisError, GenesisWarning, program
from ._results import Comparison, Folder, Hurst, Results, Sweep, Validation, WhatIf

__all__ = [
    "BadInput",
    "Comparison",
    "Folder",
    "GenesisError",
    "GenesisWarning",
    "Hurst",
    "Results",
    "Sweep",
    "Validation",
    "WhatIf",
    "compare",
    "hurst",
    "program",
    "run",
    "sweep",
    "validate",
    "whatif",
]
