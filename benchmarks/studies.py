"""The measurements of sweeps, and of the map."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from harness import Bench, Run, table, timed

# A link that takes a millisecond for each packet, and so is an M/D/1 queue.
SINGLE_QUEUE = """Scenario(version: 1, duration: "{seconds}s", nodes: [(name: "a"), (name: "b")],
    links: [(between: ("a", "b"), bandwidth: "8Mbps", delay: "0s", queue: DropTail(packets: 100000))],
    flows: [(name: "f", from: "a", to: "b", traffic: Poisson(size: 1000, rate: "{rate}pps"))])"""
SERVICE_S = 1e-3
SAMPLES = 1000

# Drags the map to and fro, a step for each frame. It gives the median and the 95th percentile of their times.
PANNING = """(async () => {
    const canvas = document.querySelector("canvas");
    const { left, top } = canvas.getBoundingClientRect();
    const fire = (type, x) => canvas.dispatchEvent(new PointerEvent(type, { clientX: left + x, clientY: top + 200 }));
    const times = [];
    fire("pointerdown", 300);
    for (let step = 0, last = await new Promise(requestAnimationFrame); step < 200; step++) {
        fire("pointermove", 300 + 100 * Math.sin(step / 10));
        times.push(-last + (last = await new Promise(requestAnimationFrame)));
    }
    fire("pointerup", 300);
    times.sort((a, b) => a - b);
    return [times[100], times[190]];
})()"""


def _sweep(bench: Bench, seconds: int, rate: int, options: str) -> Run:
    case, folder = bench.scratch / "single-queue.ron", next(bench.folders)
    case.write_text(SINGLE_QUEUE.format(seconds=seconds, rate=rate))
    return Run(timed([bench.program, "sweep", case, *options.split(), "--out", folder])[0], folder)


def coverage(bench: Bench) -> str:
    """How often a sweep's interval holds the delay of an M/D/1 queue"""

    def row(load: float, seeds: int) -> list[str]:
        run = _sweep(bench, 100, round(load / SERVICE_S), f"--set seed=1..{SAMPLES * seeds}:{seeds} --seeds {seeds}")
        delay = SERVICE_S * (1 + load / (2 * (1 - load)))
        means = [row for row in run.rows("sweep.csv") if row["metric"] == "mean_delay_s"]
        covered = sum(float(row["low"]) <= delay <= float(row["high"]) for row in means)
        return [f"{load:.0%}", str(seeds), f"{covered / len(means):.1%}"]

    return table(["Load", "Seeds", "Covered"], (row(load, seeds) for load in (0.5, 0.8) for seeds in (3, 10)))


def sweep_time(bench: Bench) -> str:
    """The time of 50 short runs, beside their own times divided by the cores"""

    def row(seconds: int) -> list[str]:
        options = "--set flows.f.rate=100..500pps:100 --seeds 10"
        run = min((_sweep(bench, seconds, 500, options) for _ in range(3)), key=lambda run: run.seconds)
        own, cores = run.summary["simulation_s"], len(os.sched_getaffinity(0))
        return [f"{1000 * own / 50:.0f} ms", f"{run.seconds:.2f} s", f"{run.seconds / (own / cores):.2f}"]

    return table(["Each run", "The sweep", "Ratio"], map(row, [300, 3000, 30_000]))


def _frame_times(page: Path, profile: Path, first: str) -> list[float]:
    """Chromium takes its orders on descriptor 3, and answers on 4."""
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --remote-debugging-pipe"
    flags += " --disable-component-update --window-size=1200,900" + (" --no-sandbox" if os.getuid() == 0 else "")
    command = ["sh", "-c", f'exec chromium {flags} "$0" 3<&0 4>&1 >/dev/null 2>&1', f"--user-data-dir={profile}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as chromium:

        def ask(method: str, params: dict[str, Any], until: str = "", **session: str) -> Any:
            assert chromium.stdin and chromium.stdout
            chromium.stdin.write(json.dumps({"id": 1, "method": method, "params": params, **session}).encode() + b"\0")
            message, reply = b"", None
            while (reply is None or until) and (byte := chromium.stdout.read(1)):
                message += byte
                if byte == b"\0":
                    heard, message = json.loads(message[:-1]), b""
                    reply = heard["result"] if "id" in heard else reply
                    until = "" if heard.get("method") == until else until
            return reply

        target = ask("Target.createTarget", {"url": "about:blank"})
        session = ask("Target.attachToTarget", target | {"flatten": True})
        ask("Page.enable", {}, **session)
        ask("Page.navigate", {"url": page.as_uri()}, "Page.loadEventFired", **session)
        script = {"expression": f"{first}; {PANNING}", "awaitPromise": True, "returnByValue": True}
        times: list[float] = ask("Runtime.evaluate", script, **session)["result"]["value"]
        ask("Browser.close", {})
    return times


def pages(bench: Bench) -> str:
    """The size of a report, and the time of a frame as its map is panned; with `Kdl.gml` in --cases too"""
    maps = [("Kdl", path) for path in list(bench.cases.rglob("Kdl.gml"))[:1]] if bench.cases else []

    def row(name: str, case: Path) -> list[str]:
        page = bench.run_file(case, "--duration 200ms" if name == "campus-100k" else "").folder / "report.html"
        views = ["", "$('map').map.view.scale *= 12"]
        frames = ["{:.0f} / {:.0f} ms".format(*_frame_times(page, bench.scratch / "profile", view)) for view in views]
        return [name, f"{page.stat().st_size / 1e6:.1f} MB", *frames]

    cases = [(name, bench.case(name)) for name in ("campus-10k", "campus-100k")] + maps
    return table(["Network", "Report", "A frame: whole", "Zoomed in 12 times"], (row(*case) for case in cases))
