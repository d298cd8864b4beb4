//! A program written against the first release (commit bb8f41e), which uses every public item and option of it.
//!
//! If this stops compiling or passing, users' programs and scripts break too: mend the change, not this file.

use crate::support::Sandbox;

/// These checks are made by the compiler.
#[expect(dead_code, reason = "they need only compile")]
mod library {
    use genesis_sim::{
        Error, ErrorKind, FarmSummary, FlowResult, ImportOptions, Launcher, LinkResult, LockstepSummary,
        ReplicationResult, Result, Results, RoutingSummary, Scenario, Simulation, Summary, SyncMode,
        TcpResult,
    };
    use serde::Serialize;
    use serde::de::DeserializeOwned;
    use std::fmt::{Debug, Display};
    use std::panic::{RefUnwindSafe, UnwindSafe};
    use std::path::{Path, PathBuf};
    use std::process::ExitCode;
    use std::time::Duration;

    /// Each of the types has all the traits.
    macro_rules! implement {
        ([$($type:ty),*]: $($traits:tt)*) => {{
            fn check<T: $($traits)*>() {}
            $(check::<$type>();)*
        }};
    }

    /// The fields can be read and written, and have exactly these types.
    macro_rules! fields {
        ($value:ident { $($field:ident: $type:ty),* $(,)? }) => {
            $(
                // Within an array, a reference cannot be coerced to another type.
                let found = [&mut $value.$field];
                let _: [&mut $type; 1] = found;
            )*
        };
    }

    fn traits() {
        implement!([Error]: std::error::Error + Debug + Display + 'static);
        implement!([ErrorKind]: Copy + Debug + Eq);
        implement!([Launcher, Results]: Debug);
        implement!([Scenario]: Clone + Debug);
        implement!([Simulation]: Clone);
        implement!([ImportOptions]: Clone + Debug + Default + PartialEq);
        implement!([SyncMode]: Copy + Debug + Default + Display + Eq + Serialize + DeserializeOwned + clap::ValueEnum);
        implement!([Summary, FarmSummary, LockstepSummary, RoutingSummary, ReplicationResult]:
            Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned);
        implement!([LockstepSummary, RoutingSummary]: Copy);
        implement!([FlowResult, LinkResult, TcpResult]: Copy + Debug + PartialEq);
    }

    fn auto_traits() {
        implement!([
            Error, ErrorKind, FarmSummary, FlowResult, ImportOptions, Launcher, LinkResult, LockstepSummary,
            ReplicationResult, Results, RoutingSummary, Scenario, Summary, SyncMode, TcpResult
        ]: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
        implement!([Simulation]: Send + Sync + Unpin);
    }

    fn borrows_can_be_shortened<'short, 'long: 'short>(
        long: (Simulation<'long>, FlowResult<'long>, LinkResult<'long>),
    ) -> (Simulation<'short>, FlowResult<'short>, LinkResult<'short>) {
        long
    }

    fn errors(with_default: Result<u8>, with_other: Result<u8, String>) {
        let _: std::result::Result<u8, Error> = with_default;
        let _: std::result::Result<u8, String> = with_other;
        let _: fn(&Error) -> ErrorKind = Error::kind;
    }

    const _: () = assert!(ErrorKind::BadInput as u8 == 0 && ErrorKind::Failed as u8 == 1);
    const _: () = assert!(matches!(
        [
            SyncMode::FixedPoint as u8,
            SyncMode::Sequential as u8,
            SyncMode::Exact as u8,
            SyncMode::Barrier as u8
        ],
        [0, 1, 2, 3]
    ));

    fn program() {
        let _: fn() -> ExitCode = genesis_sim::program_main;
        let _: fn() -> Result<Launcher> = Launcher::start;
    }

    fn import_options<P: Into<PathBuf>>() {
        let _: fn(ImportOptions, f64) -> ImportOptions = ImportOptions::load;
        let _: fn(ImportOptions, f64) -> ImportOptions = ImportOptions::scale;
        let _: fn(ImportOptions, P) -> ImportOptions = ImportOptions::demands;
    }

    fn scenario<P: AsRef<Path>>() {
        let _: fn(P) -> Result<Scenario> = Scenario::load;
        let _: fn(P, &ImportOptions) -> Result<Scenario> = Scenario::load_with;
        let _: fn(&str) -> Result<Scenario> = Scenario::from_ron;
        let _: fn(&Scenario) -> usize = Scenario::node_count;
        let _: fn(&Scenario) -> usize = Scenario::link_count;
        let _: fn(&Scenario) -> usize = Scenario::flow_count;
        let _: fn(&Scenario) -> Duration = Scenario::duration;
        let _: fn(&Scenario) -> &[String] = Scenario::assumptions;
    }

    fn simulation<'a, P: Into<PathBuf>>(_: &'a ()) {
        type Setter<'a, T> = fn(Simulation<'a>, T) -> Simulation<'a>;
        let _: fn(&'a Scenario) -> Simulation<'a> = Simulation::new;
        let _: Setter<'a, &'a Launcher> = Simulation::launcher;
        let _: Setter<'a, &'a (dyn Fn(f64) + Sync)> = Simulation::on_progress;
        let _: Setter<'a, SyncMode> = Simulation::sync;
        let _: Setter<'a, usize> = Simulation::workers;
        let _: Setter<'a, usize> = Simulation::domains;
        let _: Setter<'a, Duration> = Simulation::interval;
        let _: Setter<'a, f64> = Simulation::tolerance;
        let _: Setter<'a, u32> = Simulation::max_passes;
        let _: Setter<'a, Duration> = Simulation::duration;
        let _: Setter<'a, u64> = Simulation::seed;
        let _: Setter<'a, P> = Simulation::out;
        let _: fn(Simulation<'a>) -> Simulation<'a> = Simulation::resume;
        let _: fn(Simulation<'a>) -> Simulation<'a> = Simulation::allow_external;
        let _: fn(&Simulation<'a>) -> Result<Results> = Simulation::run;
    }

    fn results(results: &Results) -> (Vec<FlowResult<'_>>, Vec<LinkResult<'_>>) {
        fn rows<T>(
            rows: impl ExactSizeIterator<Item = T> + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe,
        ) -> Vec<T> {
            rows.collect()
        }
        let _: fn(&Results) -> &Summary = Results::summary;
        (rows(Results::flows(results)), rows(Results::links(results)))
    }

    fn summary(mut summary: Summary) {
        fields!(summary {
            format: u32, sync: SyncMode, seed: u64, duration_s: f64, domains: usize, domains_simulated: Option<usize>,
            intervals: u64, domain_passes: u64, unconverged_intervals: u64, border_mismatch: f64,
            sent: u64, delivered: u64, dropped: u64, events: u64, wall_s: f64,
            lockstep: Option<LockstepSummary>, farm: Option<FarmSummary>, routing: Option<RoutingSummary>,
            replication: Vec<ReplicationResult>, assumptions: Vec<String>, warnings: Vec<String>,
        });
    }

    fn parts_of_the_summary(
        mut farm: FarmSummary,
        mut lockstep: LockstepSummary,
        mut routing: RoutingSummary,
        mut replication: ReplicationResult,
    ) {
        fields!(farm {
            domains_by_rank: Vec<usize>, farmer_bytes: u64, farmer_rounds: u64, restarts: u64,
            resumed_intervals: u64, replayed_intervals: u64,
        });
        fields!(lockstep {
            workers: usize, lookahead_s: Option<f64>, windows: u64, waiting_s: f64, ideal_speedup: f64,
            late_packets: u64, mean_lateness_s: f64, max_lateness_s: f64,
        });
        fields!(routing {
            updates: usize,
            convergence_s: f64,
            moved_flows: usize,
            stranded_flows: usize,
            unsettled_prefixes: usize,
        });
        fields!(replication {
            name: String, due: u64, reconciliations: u64, mean_reconciliation_s: Option<f64>,
            reads: u64, stale_reads: u64, writes: u64, stale_writes: u64,
        });
    }

    fn rows<'a>(mut flow: FlowResult<'a>, mut tcp: TcpResult, mut link: LinkResult<'a>) {
        fields!(flow {
            flow: &'a str, from: &'a str, to: &'a str, sent: u64, delivered: u64, dropped: u64,
            mean_delay_s: Option<f64>, p50_delay_s: Option<f64>, p99_delay_s: Option<f64>,
            throughput_bps: f64, tcp: Option<TcpResult>,
        });
        fields!(tcp {
            retransmitted: u64, timeouts: u64, marked: u64, transfers: u64,
            mean_completion_s: Option<f64>, p50_completion_s: Option<f64>, p99_completion_s: Option<f64>,
        });
        fields!(link {
            from: &'a str, to: &'a str, packets: u64, dropped: u64, marked: u64,
            utilization: f64, mean_queue: f64, bandwidth_bps: f64,
        });
    }
}

// Arguments with sample values, between commas. Each of the choices after a space and between bars is tried.
const INPUT: &str = "s.ron, --duration 1s, --nodes n.csv, --latencies l.txt, --default-bandwidth 1Gbps, \
    --default-delay 1ms, --bandwidth-unit Mbps, --delay-unit ms, --queue-packets 9, --unpaired, --demands d.csv, \
    --demand-unit Mbps, --step 1s, --scale 2, --load 0.5, --source poisson|cbr|exponential|pareto|tcp, \
    --packet-size 500";
const METHOD: &str = "--sync fixed-point|sequential|exact|barrier, --workers 2, --domains 2, --interval 1s, \
    --tolerance 0.1, --max-passes 3, --seed 2, --strict, --allow-external, --split-stack all, --check-checkpoints, \
    -o out, --out out, --watch-link a b, --watch-flow f, --every 1s, --pcap a b, --ns2-trace a b";
const CHANGES: &str = "--baseline base, --fail-link a b, --fail-node a, --bandwidth a b 1Mbps, --weight a b 2, \
    --queue a b 50, --local-pref a b 150, --scale-traffic 2, --scale-flow f 2, --add-flow a b 1Mbps, --at 1s, \
    --changes c.ron, --each-link";
const SERIES: &str = "t.csv, --column load, --bin 1s, --of counts|bytes|gaps, --link a b, --time-unit ms, --json, \
    -o out, --out out, --report r.html";
const NETWORKS: &str = "hier27|hier64|two-router|two-routers|bellcore|campus|ad-hoc|adhoc|islands, --nodes 100, \
    --traffic cbr|poisson|tcp, --local 0.5, --seed 2";
const SCENARIO_OUTPUT: &str = "-o s.ron, --out s.ron, --output s.ron, --force";

const COMMANDS: [(&str, &[&str]); 11] = [
    ("run", &[INPUT, METHOD, "--resume, --snapshot-every 1s"]),
    ("validate", &[INPUT, METHOD, "--max-error 5%"]),
    ("whatif", &[INPUT, METHOD, CHANGES]),
    (
        "tune",
        &[
            INPUT,
            METHOD,
            "--vary local-pref|weights|red, --as 1, --objective utilization|loss|delay, --budget 1s",
        ],
    ),
    ("serve", &[INPUT, METHOD, "--listen 127.0.0.1:0, --token-file t, --host name, --follow folder"]),
    ("hurst", &[SERIES]),
    ("routes", &["s.ron, --to 1, --at 1s, --seed 2"]),
    ("info", &[INPUT, "--json"]),
    ("import", &[INPUT, SCENARIO_OUTPUT]),
    ("report", &["results"]),
    ("generate", &[NETWORKS, SCENARIO_OUTPUT]),
];

/// Arguments are parsed in order, so a `--help` at the end shows that those before it were accepted, and runs nothing.
#[test]
fn every_released_command_and_option_is_accepted() {
    let sandbox = Sandbox::new();
    let accept = |line: &str| {
        let printed = sandbox.genesis(line);
        assert!(
            printed.status == Some(0) && !printed.stdout.is_empty(),
            "genesis {line}\n{}",
            printed.stderr
        );
    };
    ["help", "-h", "--help", "-V", "--version"].into_iter().for_each(accept);
    for (command, lists) in COMMANDS {
        accept(&format!("help {command}"));
        accept(&format!("{command} -h"));
        for argument in lists.iter().flat_map(|list| list.split(", ")) {
            let (start, choices) = argument.rsplit_once(' ').unwrap_or(("", argument));
            choices.split('|').for_each(|choice| accept(&format!("{command} {start} {choice} --help")));
        }
    }
}

#[test]
fn a_trailing_help_hides_no_fault() {
    for line in ["walk", "run --absent", "run --sync fast", "run --pcap a", "run --seed x", "generate moon"] {
        Sandbox::new().genesis(&format!("{line} --help")).refused(&[]);
    }
}
