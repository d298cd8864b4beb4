//! However a run ends, it leaves no process and no partial result.

use crate::support::*;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

/// A run that this test started, and can find every process of.
pub struct Running<'a> {
    sandbox: &'a Sandbox,
    pub farmer: Child,
}

impl<'a> Running<'a> {
    pub fn start(sandbox: &'a Sandbox, arguments: &str) -> Self {
        Self::after(sandbox, "true", arguments)
    }

    /// Runs a shell command first, such as `ulimit`.
    pub fn after(sandbox: &'a Sandbox, preparation: &str, arguments: &str) -> Self {
        let mut command = sandbox.command("bash");
        Self {
            sandbox,
            farmer: command
                .args(["-c", &format!("{preparation}; exec \"$0\" {arguments}"), PROGRAM])
                .stdout(Stdio::null())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.farmer.id() as i32)
    }

    /// The live processes that run in a folder of this test's sandbox, with their process groups.
    pub fn processes(folder: &Path) -> Vec<(Pid, Pid)> {
        let folder = folder.canonicalize().unwrap();
        let ours = |pid: &i32| std::fs::read_link(format!("/proc/{pid}/cwd")).is_ok_and(|cwd| cwd == folder);
        let all = std::fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        all.filter(ours)
            .map(Pid::from_raw)
            .filter_map(|pid| Some((pid, nix::unistd::getpgid(Some(pid)).ok()?)))
            .collect()
    }

    /// Workers and checkpoints: all but the farmer and the launcher, which leads their group.
    pub fn workers(&self) -> Vec<Pid> {
        let processes = Self::processes(&self.sandbox.path("")).into_iter();
        processes
            .filter(|&(pid, group)| pid != self.pid() && group != pid && group != nix::unistd::getpgrp())
            .map(|(pid, _)| pid)
            .collect()
    }

    pub fn finish(self) -> Finished {
        let finished = self.farmer.wait_with_output().unwrap().into();
        wait_until(|| Self::processes(&self.sandbox.path("")).is_empty());
        finished
    }
}

#[track_caller]
pub fn wait_until(mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !done() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

const ENDLESS: &str = "run s.ron --duration 10d --interval 1d --out out";

#[test]
fn an_interrupted_or_killed_farmer_leaves_no_process_and_no_result() {
    let sandbox = Sandbox::generated("hier27");
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let running = Running::start(&sandbox, ENDLESS);
        // Nine workers, and the checkpoint of one that has begun.
        wait_until(|| running.workers().len() > 9);
        kill(running.pid(), signal).unwrap();
        assert_eq!(running.finish().status, None);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn workers_that_keep_dying_end_the_run() {
    let sandbox = Sandbox::generated("hier27");
    let mut running = Running::start(&sandbox, ENDLESS);
    wait_until(|| running.workers().len() > 9);
    wait_until(|| {
        running.workers().into_iter().for_each(|worker| _ = kill(worker, Signal::SIGKILL));
        running.farmer.try_wait().unwrap().is_some()
    });
    running.finish().ended(1, &["domain \"", "died", "--resume"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn two_runs_cannot_share_a_results_folder() {
    let sandbox = Sandbox::generated("hier27");
    let mut running = Running::start(&sandbox, ENDLESS);
    wait_until(|| !running.workers().is_empty());
    let second = sandbox.genesis("run s.ron --duration 1s --out out");
    running.farmer.kill().unwrap();
    running.finish();
    second.refused(&["another run"]);
    sandbox.genesis("run s.ron --duration 1s --out out").succeeded();
}
