//! Killed workers are rebuilt and interrupted runs are resumed, with no trace of it in the results.

use crate::processes::{Running, wait_until};
use crate::support::*;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitPidFlag, waitid};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

const OPTIONS: &str = "--sync fixed-point --duration 24s --interval 2s --tolerance 0.002 --workers 2";
const TRACES: &str = "--pcap 0.0.0 0.0.1 --ns2-trace 0.0.0 0.0.1 --watch-link 0.0.0 0.0.1";
pub const JOURNAL: &str = ".out.genesis-partial/border.journal";
const SNAPSHOT: &str = ".out.genesis-partial/domains.snapshot";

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
    interrupt_at(sandbox, options, JOURNAL, bytes, signal);
}

fn interrupt_at(sandbox: &Sandbox, options: &str, file: &str, bytes: u64, signal: Signal) {
    let mut running = Running::start(sandbox, &format!("run s.ron {options} --out out"));
    assert!(hold_at(sandbox, &mut running, file, bytes));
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
        let options = format!("--sync {mode} --duration 30s --interval 50ms --workers 3 --pcap 0.0.0 0.0.1");
        let unbroken = sandbox.run(&options);
        let trace = "trace-0.0.0-0.0.1.pcap";
        let step = fs::metadata(unbroken.folder.join(trace)).unwrap().len() / 8;
        let run = harried(&sandbox, "true", &options, &format!(".out.genesis-partial/new/{trace}"), step, 1);
        run.assert_same_files(&unbroken);
        assert!(run.summary("restarts") > 0.0);
    }
}

#[test]
fn a_run_that_begins_again_lists_each_transfer_once() {
    let sandbox = Sandbox::generated("fat-tree --hosts 16 --delay 20us");
    let options = "--sync exact --workers 2 --domains 2 --duration 30ms --pcap h0 tor0";
    let (unbroken, trace) = (sandbox.run(options), "trace-h0-tor0.pcap");
    let step = fs::metadata(unbroken.folder.join(trace)).unwrap().len() / 4;
    let run = harried(&sandbox, "true", options, &format!(".out.genesis-partial/new/{trace}"), step, 1);
    run.assert_same_files(&unbroken);
    assert!(run.summary("restarts") > 0.0);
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
        let options = format!("--sync fixed-point --duration 24s --tolerance 0.002 {extra}");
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
    ];
    changes
        .into_iter()
        .for_each(|(change, named)| _ = again(&format!("{OPTIONS} {change}")).refused(&[named]));
    for (old, new, named) in [
        ("24s", "25s", "duration"),
        (" 2s", " 3s", "interval"),
        ("0.002", "0.1", "--tolerance"),
        ("fixed-point", "exact", "the sync mode"),
    ] {
        again(&OPTIONS.replace(old, new)).refused(&[named, "has changed"]);
    }
    let scenario = sandbox.read("s.ron");
    sandbox.write("s.ron", scenario.replacen("delay: \"", "delay: \"1", 1));
    again(OPTIONS).refused(&["the scenario has changed"]);
    assert!(fs::read(sandbox.path(JOURNAL)).unwrap() == journal);

    sandbox.write("s.ron", format!("// A comment changes nothing.\n{scenario}"));
    sandbox.write(SNAPSHOT, "a damaged snapshot is passed over");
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

/// Interrupts a run after a snapshot, and finishes it with another number of workers.
fn assert_resumes_from_a_snapshot(sandbox: &Sandbox, options: &str) -> Run {
    let unbroken = sandbox.run(&format!("{options} --workers 3"));
    interrupt_at(
        sandbox,
        &format!("{options} --workers 3 --snapshot-every 0s"),
        SNAPSHOT,
        1,
        Signal::SIGKILL,
    );
    let resumed = resume(sandbox, &format!("{options} --workers 1"));
    resumed.assert_same_files(&unbroken);
    assert!(resumed.summary("resumed_at_s") > 0.0, "{options}");
    assert_eq!(resumed.summary("workers"), unbroken.summary("workers"));
    assert!(!sandbox.path(".out.genesis-partial").exists());
    resumed
}

#[test]
fn exact_and_barrier_runs_resume_from_a_snapshot_to_the_same_bytes() {
    let sandbox = Sandbox::generated("hier27 --traffic tcp");
    for mode in ["exact", "barrier --interval 20ms"] {
        assert_resumes_from_a_snapshot(
            &sandbox,
            &format!("--sync {mode} --duration 10s --watch-link 0.0.0 0.0.1"),
        );
    }
}

/// Two domains whose border carries nothing, so that the whole run is one window.
fn idle_border() -> Sandbox {
    let links = ["a b", "b c", "c d"].map(|ends| format!("{ends} bandwidth: '100Mbps', delay: '1ms'"));
    let flows = ["a b Poisson(size: 500, rate: '90Mbps')", "c d Tcp()"];
    Sandbox::with(&scenario("200s", "a/x b/x c/y d/y", &links.each_ref().map(String::as_str), &flows))
}

#[test]
fn a_run_of_one_window_takes_snapshots_within_it() {
    for options in ["--sync exact", "--sync exact --domains 1", "--sync auto --domains 1"] {
        assert_eq!(assert_resumes_from_a_snapshot(&idle_border(), options).summary("windows"), 1.0);
    }
}

#[test]
fn snapshots_within_windows_that_packets_cross_change_nothing() {
    // The kernel pauses sixty times in a run, which is several times in each of these windows.
    let links = ["a b bandwidth: '10Mbps', delay: '1s'", "b c bandwidth: '5Mbps', delay: '1ms'"];
    let flows = ["a c Poisson(size: 500, rate: '4Mbps')", "c a Tcp()", "b c Tcp()"];
    let sandbox = Sandbox::with(&scenario("10s", "a/x b/y c/y", &links, &flows));
    let saving = sandbox.run("--sync exact --workers 2 --snapshot-every 0s");
    assert_eq!(saving.tables(), sandbox.run("--sync sequential").tables());
}

#[test]
fn an_exact_run_outlasts_any_number_of_deaths_while_it_makes_progress() {
    const DEATHS: u32 = 7;
    let (sandbox, options) =
        (Sandbox::generated("hier27 --traffic tcp"), "--sync exact --duration 1s --workers 2");
    let unbroken = sandbox.run(options);
    let mut running = Running::start(&sandbox, &format!("run s.ron {options} --snapshot-every 0s --out out"));
    assert!(hold_at(&sandbox, &mut running, SNAPSHOT, 1));
    for _ in 0..DEATHS {
        let old = running.workers();
        kill(old[0], Signal::SIGKILL).unwrap();
        kill(running.pid(), Signal::SIGCONT).unwrap();
        wait_until(|| running.workers().iter().any(|worker| !old.contains(worker)));
        let start = fs::read(sandbox.path(SNAPSHOT)).unwrap();
        wait_until(|| fs::read(sandbox.path(SNAPSHOT)).unwrap() != start);
        assert!(hold_at(&sandbox, &mut running, SNAPSHOT, 1));
    }
    kill(running.pid(), Signal::SIGCONT).unwrap();
    let run = sandbox.results("out", running.finish().succeeded());
    run.assert_same_files(&unbroken);
    assert_eq!(run.summary("restarts"), f64::from(DEATHS));
}

#[test]
fn a_changed_exact_run_is_refused_and_one_with_no_usable_snapshot_begins_again() {
    let sandbox = idle_border();
    let unbroken = sandbox.run("--sync exact");
    interrupt_at(&sandbox, "--sync exact --snapshot-every 0s", SNAPSHOT, 1, Signal::SIGINT);
    let again = |options: &str| sandbox.genesis(&format!("run s.ron {options} --out out --resume"));
    for (change, named) in [
        ("--seed 2", "the seed has changed"),
        ("--duration 9s", "the duration has changed"),
        ("--sync fixed-point", "the sync mode has changed"),
        ("--sync barrier", "the sync mode has changed"),
        ("--sync sequential", "cannot be resumed"),
    ] {
        again(change).refused(&[named]);
    }
    let scenario = sandbox.read("s.ron");
    sandbox.write("s.ron", scenario.replace("90Mbps", "80Mbps"));
    again("").refused(&["the scenario has changed"]);
    sandbox.write("s.ron", scenario);

    sandbox.write(SNAPSHOT, "damaged");
    let resumed = resume(&sandbox, "--sync exact");
    resumed.assert_same_files(&unbroken);
    assert_eq!(resumed.summary("resumed_at_s"), 0.0);
    resumed.printed.ended(0, &["Starting from the beginning", "damaged"]);
}

#[test]
fn a_resumed_exact_run_writes_its_traces_from_the_beginning() {
    let sandbox = Sandbox::generated("hier27");
    let options = format!("--sync exact --duration 20s --snapshot-every 0s {TRACES}");
    let unbroken = sandbox.run(&options);
    interrupt_at(&sandbox, &options, ".out.genesis-partial/new/trace-0.0.0-0.0.1.pcap", 1, Signal::SIGKILL);
    let resumed = resume(&sandbox, &options);
    resumed.assert_same_files(&unbroken);
    resumed.printed.ended(0, &["Starting from the beginning", "traces"]);
}

#[test]
fn an_automatic_exact_run_has_the_files_and_keys_of_a_fixed_point_run() {
    let sandbox = idle_border();
    let [auto, fixed_point, exact] = ["auto", "fixed-point", "exact"]
        .map(|mode| sandbox.run(&format!("--sync {mode} --domains 1 --duration 1s")));
    let [summary, wanted] = [&auto, &fixed_point].map(|run| run.json("summary.json"));
    assert_eq!(summary["sync"], "exact");
    assert!(wanted.as_object().unwrap().keys().all(|key| summary.get(key).is_some()));
    let mut names = names_in(&fixed_point.folder);
    assert_eq!(names_in(&auto.folder), names);
    names.retain(|name| name != "border.journal" && name != "convergence.csv");
    assert_eq!(names_in(&exact.folder), names);
    assert_eq!(
        auto.text("convergence.csv").lines().skip(1).collect::<Vec<_>>(),
        ["1,0,1,1,1,0,0,,,converged"]
    );
    let asked = sandbox.run_command("whatif s.ron --baseline out0 --bandwidth a b 50Mbps");
    assert_near(asked.link("a", "b").number("utilization"), 1.0, 0.01);
    asked.printed.ended(0, &["Simulating everything"]);
}

/// A default run of the first release, with no interval, that was interrupted; and the folder of its tables had it finished.
fn first_release_run() -> (Sandbox, PathBuf) {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/genesis/stored/1/interrupted-adaptive");
    let text = |name: &str| fs::read_to_string(stored.join(name)).unwrap();
    let sandbox = Sandbox::with(&text("s.ron"));
    for name in names_in(&stored.join("partial")) {
        sandbox.write(
            &format!(".out.genesis-partial/{name}"),
            fs::read(stored.join("partial").join(&name)).unwrap(),
        );
    }
    (sandbox, stored.join("finished"))
}

#[test]
fn a_default_run_of_the_first_release_goes_on_in_fixed_point_mode() {
    let (sandbox, finished) = first_release_run();
    let resumed = resume(&sandbox, "");
    assert_eq!(resumed.json("summary.json")["sync"], "fixed-point");
    assert!(resumed.summary("resumed_intervals") > 0.0);
    names_in(&finished).iter().for_each(|name| resumed.assert_table_as_released(name, &finished.join(name)));
}

#[test]
fn a_run_of_the_first_release_begins_again_if_only_its_partition_differs() {
    let (sandbox, _) = first_release_run();
    sandbox.genesis("run s.ron --domains 1 --seed 2 --out out --resume").refused(&["the seed has changed"]);
    let resumed = resume(&sandbox, "--domains 1");
    assert_eq!(resumed.tables(), sandbox.run("--sync fixed-point --domains 1").tables());
    resumed.printed.ended(0, &["Starting from the beginning", "partition"]);
}
