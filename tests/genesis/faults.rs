//! Killed workers are rebuilt and interrupted runs are resumed, with no trace of it in the results.

use crate::processes::{Running, wait_until};
use crate::support::*;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitPidFlag, waitid};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::fs;
use std::time::Duration;

const OPTIONS: &str = "--duration 24s --interval 2s --tolerance 0.002 --workers 2";
const TRACES: &str = "--pcap 0.0.0 0.0.1 --ns2-trace 0.0.0 0.0.1 --watch-link 0.0.0 0.0.1";
pub const JOURNAL: &str = ".out.genesis-partial/border.journal";

fn random(seed: u8) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])
}

pub fn size(sandbox: &Sandbox, file: &str) -> u64 {
    fs::metadata(sandbox.path(file)).map_or(0, |found| found.len())
}

fn has_ended(running: &mut Running) -> bool {
    running.farmer.try_wait().unwrap().is_some()
}

/// Stops the farmer once `file` has `bytes`, so that the run cannot end before it is harmed.
fn hold_at(sandbox: &Sandbox, running: &mut Running, file: &str, bytes: u64) -> bool {
    wait_until(|| size(sandbox, file) >= bytes || has_ended(running));
    let flags = WaitPidFlag::WSTOPPED | WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT;
    !has_ended(running)
        && kill(running.pid(), Signal::SIGSTOP).is_ok()
        && waitid(nix::sys::wait::Id::Pid(running.pid()), flags).is_ok()
}

/// Runs `s.ron`, and kills some workers and checkpoints each time that `file` has grown by a seeded step.
fn harried(sandbox: &Sandbox, preparation: &str, options: &str, file: &str, step: u64, seed: u8) -> Run {
    let _ = fs::remove_dir_all(sandbox.path("out"));
    let mut running = Running::after(sandbox, preparation, &format!("run s.ron {options} --out out"));
    let (mut random, mut mark) = (random(seed), 1);
    // Fewer rounds than it takes for a run to give up.
    for _ in 0..4 {
        wait_until(|| !running.workers().is_empty() || has_ended(&mut running));
        if !hold_at(sandbox, &mut running, file, mark) {
            break;
        }
        std::thread::sleep(Duration::from_micros(random.random_range(0..3000)));
        let workers = running.workers();
        let first = random.random_range(0..3usize.min(workers.len()).max(1));
        workers.into_iter().skip(first).step_by(3).for_each(|victim| _ = kill(victim, Signal::SIGKILL));
        kill(running.pid(), Signal::SIGCONT).unwrap();
        std::thread::sleep(Duration::from_micros(random.random_range(0..20_000)));
        mark += random.random_range(0..2 * step);
    }
    sandbox.results("out", running.finish().succeeded())
}

/// Starts a run of `s.ron`, and ends its farmer once the journal has `bytes`.
fn interrupt(sandbox: &Sandbox, options: &str, bytes: u64, signal: Signal) {
    let mut running = Running::start(sandbox, &format!("run s.ron {options} --out out"));
    assert!(hold_at(sandbox, &mut running, JOURNAL, bytes));
    [signal, Signal::SIGCONT].into_iter().for_each(|signal| kill(running.pid(), signal).unwrap());
    assert_eq!(running.finish().status, None);
}

fn resume(sandbox: &Sandbox, options: &str) -> Run {
    sandbox.results("out", sandbox.genesis(&format!("run s.ron {options} --out out --resume")).succeeded())
}

#[test]
fn killed_workers_and_checkpoints_are_rebuilt() {
    // With few open files, a worker hosts several domains.
    let cases = [
        ("cbr", "true", TRACES),
        ("tcp", "ulimit -n 20", TRACES),
        ("poisson", "ulimit -n 20", "--snapshot-every 0s"),
    ];
    for (traffic, limits, extra) in cases {
        let sandbox = Sandbox::generated(&format!("hier27 --traffic {traffic}"));
        let options = format!("{OPTIONS} {extra}");
        let unbroken = sandbox.run(&options);
        assert!(unbroken.passes() > 1.0, "the case must have reruns");
        let (step, mut restarts) = (size(&sandbox, "out0/border.journal") / 4, 0.0);
        for seed in 0..2 {
            let run = harried(&sandbox, limits, &options, JOURNAL, step, seed);
            run.assert_same_files(&unbroken);
            restarts += run.summary("restarts");
        }
        assert!(restarts > 0.0);
    }
}

#[test]
fn exact_and_barrier_runs_begin_again_without_repeating_their_traces() {
    let sandbox = Sandbox::generated("hier27");
    for mode in ["exact", "barrier"] {
        let options = format!("--sync {mode} --duration 60s --interval 50ms --workers 3 --pcap 0.0.0 0.0.1");
        let unbroken = sandbox.run(&options);
        let trace = "trace-0.0.0-0.0.1.pcap";
        let step = fs::metadata(unbroken.folder.join(trace)).unwrap().len() / 8;
        let run = harried(&sandbox, "true", &options, &format!(".out.genesis-partial/new/{trace}"), step, 1);
        run.assert_same_files(&unbroken);
        assert!(run.summary("restarts") > 0.0);
    }
}

#[test]
fn an_exact_run_whose_workers_keep_dying_names_a_domain() {
    let sandbox = Sandbox::generated("hier27");
    let mut running = Running::start(&sandbox, "run s.ron --sync exact --workers 9 --duration 10d");
    wait_until(|| {
        running.workers().into_iter().for_each(|worker| _ = kill(worker, Signal::SIGKILL));
        has_ended(&mut running)
    });
    running.finish().ended(1, &["domain \"", "died"]);
}

#[test]
fn a_run_interrupted_twice_resumes_to_the_same_bytes() {
    let sandbox = Sandbox::generated("hier27 --traffic tcp");
    // Without an interval of its own, the run adapts it.
    sandbox.write("s.ron", sandbox.read("s.ron").replace("interval: \"15s\",", ""));
    for (seed, extra) in [(1, TRACES), (2, "--snapshot-every 0s --watch-link 0.0.0 0.0.1")] {
        let options = format!("--duration 40s --tolerance 0.002 {extra}");
        let unbroken = sandbox.run(&options);
        let whole = fs::metadata(unbroken.folder.join("border.journal")).unwrap().len();
        let first = random(seed).random_range(whole / 4..whole / 3);
        interrupt(&sandbox, &options, first, Signal::SIGINT);
        interrupt(&sandbox, &format!("{options} --resume --workers 1"), first + whole / 6, Signal::SIGKILL);
        let resumed = resume(&sandbox, &format!("{options} --workers 3"));
        resumed.assert_same_files(&unbroken);
        let replayed = resumed.summary("replayed_intervals");
        assert!(resumed.summary("resumed_intervals") > 1.0);
        assert!(if extra == TRACES {
            replayed == resumed.summary("resumed_intervals")
        } else {
            replayed < resumed.summary("resumed_intervals")
        });
        assert!(!sandbox.path(".out.genesis-partial").exists());
    }
}

#[test]
fn a_changed_run_is_refused_and_loses_nothing() {
    let sandbox = Sandbox::generated("hier27");
    let again = |options: &str| sandbox.genesis(&format!("run s.ron {options} --out out --resume"));
    again(OPTIONS).refused(&["nothing to resume", "no interrupted"]);
    let options = format!("{OPTIONS} --snapshot-every 0s");
    let unbroken = sandbox.run(&options);
    interrupt(&sandbox, &options, size(&sandbox, "out0/border.journal") / 3, Signal::SIGKILL);
    let journal = fs::read(sandbox.path(JOURNAL)).unwrap();

    let changes = [
        ("--seed 2", "the seed"),
        ("--domains 3", "partition"),
        ("--max-passes 3", "--max-passes"),
        (TRACES, "traced"),
        ("--sync exact", "only a fixed-point run"),
    ];
    changes
        .into_iter()
        .for_each(|(change, named)| _ = again(&format!("{OPTIONS} {change}")).refused(&[named]));
    for (old, new, named) in
        [("24s", "25s", "duration"), (" 2s", " 3s", "interval"), ("0.002", "0.1", "--tolerance")]
    {
        again(&OPTIONS.replace(old, new)).refused(&[named, "has changed"]);
    }
    let scenario = sandbox.read("s.ron");
    sandbox.write("s.ron", scenario.replacen("delay: \"", "delay: \"1", 1));
    again(OPTIONS).refused(&["the scenario has changed"]);
    assert!(fs::read(sandbox.path(JOURNAL)).unwrap() == journal);

    sandbox.write("s.ron", format!("// A comment changes nothing.\n{scenario}"));
    sandbox.write(".out.genesis-partial/domains.snapshot", "a damaged snapshot is passed over");
    resume(&sandbox, OPTIONS).assert_same_files(&unbroken);
    again(OPTIONS).refused(&["nothing to resume", "has finished"]);
}

#[test]
fn a_run_that_runs_out_of_room_says_so_and_can_be_resumed() {
    let sandbox = Sandbox::generated("hier27");
    let unbroken = sandbox.run(OPTIONS);
    let kilobytes = size(&sandbox, "out0/border.journal") / 2048;
    let cramped = |options: &str| {
        sandbox.shell(&format!("trap '' XFSZ; ulimit -f {kilobytes}; $GENESIS run s.ron {options}"))
    };
    cramped(&format!("{OPTIONS} --out out")).ended(1, &["border.journal", "the disk is full", "--resume"]);
    assert!(!sandbox.path("out").exists());
    let resumed = resume(&sandbox, OPTIONS);
    resumed.assert_same_files(&unbroken);
    assert!(resumed.summary("resumed_intervals") > 0.0);
    cramped(&format!("--sync exact --workers 3 {TRACES}")).ended(1, &["trace-", "the disk is full"]);
}
