"""The package as it is installed from its wheel."""

import gc
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

import genesis_sim as genesis

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO_ROUTERS = EXAMPLES / "two-router.ron"


def test_the_wheel_carries_its_program():
    assert genesis.program().is_relative_to(Path(sys.prefix).resolve())


def test_a_run_gives_its_summary_frames_and_report_and_then_clears_up():
    results = genesis.run(TWO_ROUTERS, sync="fixed-point", duration="20s", set={"links.r1-r2.delay": "1s"})
    assert results.summary["sync"] == "fixed-point"
    assert results.flows["delivered"].sum() == results.summary["delivered"] > 0
    assert results.flows["mean_delay_s"].max() > 1
    assert len(results.links) == 10
    assert results._repr_html_().startswith("<iframe") and "<script" not in results._repr_html_()
    path = results.path
    del results
    gc.collect()
    assert not path.exists()


def test_a_graph_keeps_its_names_and_can_be_asked_what_if():
    graph = nx.cycle_graph([1, "NA", "=x", (0, 1)])
    nx.set_edge_attributes(graph, "10Mbps", "bandwidth")
    options = {"demands": {(1, "NA"): "2Mbps", ("=x", (0, 1)): "1Mbps"}, "duration": "5s"}
    baseline = genesis.run(graph, **options)
    assert list(baseline.flows["from"]) == ["1", "=x"] and list(baseline.flows["to"]) == ["NA", "(0, 1)"]
    assert baseline.flows["throughput_bps"][0] == pytest.approx(2e6, rel=0.1)
    answer = genesis.whatif(graph, baseline=baseline, fail_link=(1, "NA"), **options)
    assert list(answer.changed_flows["fate"]) == ["worse"]
    assert genesis.compare(baseline, answer).summary["differing"][0] >= 1
    assert len(genesis.whatif(graph, each_link=True, **options).failures) == 4


def test_a_sweep_is_a_tidy_frame():
    found = genesis.sweep(TWO_ROUTERS, {"links.r1-r2.delay": ["10ms", "500ms"]}, seeds=3, duration="20s")
    delays = found.means.query("metric == 'mean_delay_s'")
    assert list(delays["links.r1-r2.delay"]) == ["10ms", "500ms"]
    assert delays["mean"].is_monotonic_increasing and (delays["low"] < delays["high"]).all()
    assert set(found.runs["run_seed"]) == {1, 2, 3}


@pytest.mark.filterwarnings("ignore::genesis_sim.GenesisWarning")
def test_validation_and_the_hurst_parameter():
    assert "verdict" in genesis.validate(TWO_ROUTERS, duration="20s", noise_runs=1).validation
    draw = random.Random(1)
    found = genesis.hurst(draw.gauss(0, 1) for _ in range(8192))
    assert found.h == pytest.approx(0.5, abs=0.05) and len(found.estimates) == 5


def test_errors_are_exceptions_and_warnings_are_warnings():
    with pytest.raises(genesis.BadInput, match="did you mean"):
        genesis.whatif(TWO_ROUTERS, fail_link=("r1", "r3"))
    with pytest.raises(genesis.BadInput, match="--colour"):
        genesis.run(TWO_ROUTERS, colour="red")
    with pytest.warns(genesis.GenesisWarning, match="One seed"):
        genesis.sweep(TWO_ROUTERS, seeds=1, duration="5s")


def test_threads_may_run_at_once():
    def sent(seed):
        return genesis.run(TWO_ROUTERS, sync="fixed-point", duration="20s", seed=seed).summary["sent"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sent, [1, 2, 1, 2])) == [sent(1), sent(2)] * 2


def processes_writing_to(folder):
    def is_ours(process):
        try:
            return f"--out={folder}".encode() in (process / "cmdline").read_bytes()
        except OSError:
            return False

    return [process for process in Path("/proc").glob("[0-9]*") if is_ours(process)]


def wait_until(is_done):
    deadline = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_host(tmp_path, ending):
    script = (
        "import os, signal, genesis_sim; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"genesis_sim.run({str(TWO_ROUTERS)!r}, sync='exact', duration='5000000s', out=os.environ['OUT'])"
    )
    out = tmp_path / "out"
    environment = os.environ | {"OUT": str(out), "TMPDIR": str(tmp_path)}
    host = subprocess.Popen([sys.executable, "-c", script], env=environment, stderr=subprocess.DEVNULL)
    try:
        # The program, its launcher and a worker.
        wait_until(lambda: len(processes_writing_to(out)) >= 3)
    finally:
        host.send_signal(ending)
    assert host.wait() == -ending
    if ending == signal.SIGKILL:
        wait_until(lambda: not processes_writing_to(out))
    assert not processes_writing_to(out)
