//! Runs under `mpirun`, on this machine and over loopback only.

use crate::support::*;
use std::process::Command;

/// Without Open MPI there is none, and the test is skipped.
fn mpirun(sandbox: &Sandbox) -> Option<Command> {
    if Command::new("mpirun").arg("--version").output().is_err() {
        assert!(std::env::var_os("CI").is_none(), "mpirun is missing");
        return None;
    }
    let mut command = sandbox.command("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--timeout", "300"]);
    let loopback =
        [("pml", "ob1"), ("btl", "self,tcp"), ("btl_tcp_if_include", "lo"), ("oob_tcp_if_include", "lo")];
    command.args(loopback.into_iter().flat_map(|(name, value)| ["--mca", name, value]));
    // Concurrent jobs race to make a shared session folder.
    command.env("TMPDIR", sandbox.path(""));
    Some(command)
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks() {
    let sandbox = Sandbox::generated("hier27");
    let job = |ranks| {
        let arguments = ["-n", ranks, PROGRAM, "run", "s.ron", "--duration", "1s"];
        mpirun(&sandbox).map(|mut mpirun| Finished::from(mpirun.args(arguments).output().unwrap()))
    };
    let Some(several) = job("3") else { return };
    assert_eq!(several.refused(&["lacks MPI", "--features mpi"]).stderr.matches("lacks MPI").count(), 1);
    assert!(!sandbox.path("results").exists());
    job("1").unwrap().succeeded();
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use super::*;
    use crate::faults::{JOURNAL, size};
    use crate::processes::{Running, wait_until};
    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;
    use std::process::Stdio;

    /// A sandbox with a folder `elsewhere`, in which ranks 1 and 2 run without the scenario or the arguments.
    fn cluster(generated: &str) -> Sandbox {
        let sandbox = Sandbox::generated(generated);
        std::fs::create_dir(sandbox.path("elsewhere")).unwrap();
        sandbox
    }

    fn three_ranks(sandbox: &Sandbox, arguments: &str) -> Command {
        let mut command = mpirun(sandbox).expect("the feature needs Open MPI");
        command.args(["-n", "1", PROGRAM]).args(arguments.split_whitespace());
        command.args([":", "-n", "2", "--wdir"]).arg(sandbox.path("elsewhere")).arg(PROGRAM);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn job(sandbox: &Sandbox, arguments: &str) -> Finished {
        let finished = three_ranks(sandbox, arguments).output().unwrap().into();
        wait_until(|| {
            ["", "elsewhere"].iter().all(|folder| Running::processes(&sandbox.path(folder)).is_empty())
        });
        assert!(names_in(&sandbox.path("elsewhere")).is_empty());
        finished
    }

    fn domains_by_rank(run: &Run) -> Vec<usize> {
        serde_json::from_value(run.json("summary.json")["domains_by_rank"].take()).unwrap()
    }

    /// The workers and checkpoints of ranks 1 and 2: all but the ranks and launchers, which lead groups.
    fn remote_workers(sandbox: &Sandbox) -> Vec<Pid> {
        let processes = Running::processes(&sandbox.path("elsewhere")).into_iter();
        processes
            .filter(|&(pid, group)| pid != group && group != nix::unistd::getpgrp())
            .map(|(pid, _)| pid)
            .collect()
    }

    #[test]
    fn three_ranks_write_what_a_local_run_does_in_every_mode() {
        let sandbox = cluster("hier27 --traffic tcp");
        let modes = [
            "--duration 30s --sync fixed-point --interval 15s --tolerance 0.002 --workers 1",
            "--duration 2s --sync exact --workers 2",
            "--duration 2s --sync barrier --interval 50ms --workers 3",
        ];
        for mode in modes {
            let options = format!("{mode} --pcap 0.0.0 0.0.1 --pcap 2.2.0 2.2.1 --pcap 1.1.0 1.1.1");
            let spread =
                sandbox.results("out", job(&sandbox, &format!("run s.ron {options} -o out")).succeeded());
            spread.assert_same_files(&sandbox.run(&options));
            let counts = domains_by_rank(&spread);
            assert!(counts.len() == 3 && counts.iter().all(|&count| count >= 2), "{counts:?}");
            assert!(spread.summary("farmer_bytes") > 0.0 && spread.summary("farmer_rounds") > 0.0);
        }
        job(&sandbox, "validate s.ron --duration 1s --workers 1 --domains 2").succeeded();
    }

    #[test]
    fn a_sweep_on_three_ranks_writes_the_tables_of_a_local_one() {
        let sandbox = cluster("hier27 --traffic poisson");
        let sweep = "sweep s.ron --set duration=200..400ms:100 --seeds 3 --workers 1";
        job(&sandbox, &format!("{sweep} -o spread")).succeeded();
        sandbox.genesis(&format!("{sweep} -o local")).succeeded();
        for table in ["sweep.csv", "runs.csv"] {
            assert_eq!(sandbox.read(&format!("spread/{table}")), sandbox.read(&format!("local/{table}")));
        }
        let summary: serde_json::Value = serde_json::from_str(&sandbox.read("spread/summary.json")).unwrap();
        assert_eq!((&summary["runs"], &summary["workers"]), (&9.into(), &3.into()));
    }

    #[test]
    fn a_busy_domain_gets_a_rank_to_itself() {
        let sandbox = cluster("hier27");
        let names = ["a", "b", "c", "d", "e", "f"];
        let nodes = names.map(|name| format!("{name}/{name} {name}2/{name}")).join(" ");
        let links = names.map(|name| format!("{name} {name}2 bandwidth: '1Gbps', delay: '1ms'"));
        let rate = |name| if name < "c" { 4000 } else { 1000 };
        let flows = names.map(|name| format!("{name} {name}2 Poisson(size: 64, rate: '{}pps')", rate(name)));
        let [links, flows] = [&links, &flows].map(|lines| lines.each_ref().map(String::as_str));
        sandbox.write("s.ron", scenario("1s", &nodes, &links, &flows));
        let mut counts = domains_by_rank(
            &sandbox.results("out", job(&sandbox, "run s.ron --sync fixed-point -o out").succeeded()),
        );
        counts.sort();
        assert_eq!(counts, [1, 1, 4]);
    }

    #[test]
    fn rank_0_decides_how_every_rank_ends() {
        let sandbox = cluster("hier27");
        job(&sandbox, "run missing.ron").refused(&["missing.ron"]);
        job(&sandbox, "run s.ron --no-such-option").refused(&["--no-such-option"]);
        assert_eq!(job(&sandbox, "run --help").succeeded().stdout.matches("Usage:").count(), 1);
        job(&sandbox, "run s.ron --duration 8s --interval 4s --max-passes 1 --strict")
            .ended(1, &["--strict"]);
    }

    #[test]
    fn workers_killed_on_other_ranks_are_rebuilt_and_a_killed_job_resumes_locally() {
        let sandbox = cluster("hier27");
        let options = "--duration 100s --sync fixed-point --interval 1s --workers 1";
        let unbroken = sandbox.run(options);
        let start = |share: u64| {
            let mpirun = three_ranks(&sandbox, &format!("run s.ron {options} -o out")).spawn().unwrap();
            wait_until(|| size(&sandbox, JOURNAL) > size(&sandbox, "out0/border.journal") / share);
            mpirun
        };
        let mpirun = start(10);
        remote_workers(&sandbox).into_iter().for_each(|worker| _ = kill(worker, Signal::SIGKILL));
        let harried = sandbox.results("out", Finished::from(mpirun.wait_with_output().unwrap()).succeeded());
        harried.assert_same_files(&unbroken);
        assert!(harried.summary("restarts") > 0.0);

        let mpirun = start(20);
        let ranks = Running::processes(&sandbox.path("elsewhere"));
        ranks.into_iter().for_each(|(process, _)| _ = kill(process, Signal::SIGKILL));
        assert!(!mpirun.wait_with_output().unwrap().status.success());
        wait_until(|| Running::processes(&sandbox.path("")).is_empty());
        let resumed = sandbox.genesis(&format!("run s.ron {options} -o out --resume")).succeeded();
        sandbox.results("out", resumed).assert_same_files(&unbroken);
    }
}
