"""Runs a command under a login's usual limits, and follows the memory of all its processes."""

import contextlib
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

LIMITS = {resource.RLIMIT_NOFILE: 1024, resource.RLIMIT_NPROC: 4096}


@dataclass
class Footprint:
    seconds: float = 0
    megabytes: float = 0
    processes: int = 0


def set_limits() -> None:
    for which, limit in LIMITS.items():
        resource.setrlimit(which, (limit, limit))


def family(pid: str) -> list[str]:
    children = []
    with contextlib.suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [pid, *(member for child in children for member in family(child))]


def proportional_megabytes(pid: str) -> float:
    with contextlib.suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024 / 1e6
    return 0


def measure(command: Sequence[str | Path]) -> Footprint:
    peak, began = Footprint(), time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=set_limits) as run:
        while run.poll() is None:
            members = family(str(run.pid))
            peak.megabytes = max(peak.megabytes, sum(map(proportional_megabytes, members)))
            peak.processes = max(peak.processes, len(members))
            # Looking costs time, so a long run is looked at less often.
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(min(0.1 + (time.perf_counter() - began) / 10, 3))
    if run.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed")
    peak.seconds = time.perf_counter() - began
    return peak
