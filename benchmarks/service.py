"""Starts `genesis serve` on loopback, and talks to it."""

import contextlib
import json
import subprocess
import time
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import footprint


@dataclass
class Service:
    url: str
    pid: int

    def call(self, route: str, body: object = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url + route, data) as reply:
            return json.load(reply)

    def timed_question(self, question: object) -> tuple[float, int]:
        """The time, and the domains simulated."""
        began = time.perf_counter()
        answer = self.call("/api/whatif", question)
        return time.perf_counter() - began, answer["domains_simulated"]

    def measure(self, measurement: object) -> None:
        """Returns once it has been forecast."""
        number = self.call("/api/measurements", measurement)["measurement"]
        while self.call("/api/status")["forecast_of"] < number:
            time.sleep(0.01)

    def megabytes(self) -> float:
        return sum(map(footprint.proportional_megabytes, footprint.family(str(self.pid))))


@contextlib.contextmanager
def serving(program: Path, arguments: Sequence[str | Path]) -> Iterator[Service]:
    command = [program, "serve", "--listen", "127.0.0.1:0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout
            yield Service(process.stdout.readline().split()[-1], process.pid)
        finally:
            process.terminate()
