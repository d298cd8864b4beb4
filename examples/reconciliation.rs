//! The GloMoSim paper's figure 7: how long replicas take to reconcile, as they move faster, under each MAC.
//! Run it with `cargo run --release --example reconciliation`.

use genesis_sim::{ReplicationResult, Result, Scenario, Simulation, SyncMode};

const MACS: [&str; 5] = ["Csma", "Maca", "Macaw", "Fama", "Dcf()"];
const SPEEDS: [u32; 5] = [0, 2, 5, 10, 20];
/// One layout says little. As a test, a few are enough.
const SEEDS: u64 = if cfg!(test) { 1 } else { 20 };

fn scenario(mac: &str, speed: u32) -> Result<Scenario> {
    let mobility =
        if speed == 0 { "Still".to_owned() } else { format!("Waypoint(speed: ({speed}, {speed}))") };
    Scenario::from_ron(&format!(
        r#"Scenario(
            version: 1,
            duration: "300s",
            radios: [(name: "n", count: 20, area: (600, 600), mobility: {mobility}, mac: {mac}, routing: BellmanFord())],
            replication: [(name: "files", replicas: ["n0", "n1", "n2", "n3", "n4", "n5"], topology: Ring, file_bytes: 4000)],
        )"#
    ))
}

/// The mean time of a reconciliation, the share of them that were made, and the share of the reads that were stale.
fn measure(scenario: &Scenario) -> Result<[f64; 3]> {
    let run = |seed| {
        Ok(Simulation::new(scenario).sync(SyncMode::Sequential).seed(seed).run()?.summary().replication[0]
            .clone())
    };
    let runs: Vec<ReplicationResult> = (1..=SEEDS).map(run).collect::<Result<_>>()?;
    let total = |of: fn(&ReplicationResult) -> f64| runs.iter().map(of).sum::<f64>();
    let made = total(|run| run.reconciliations as f64);
    Ok([
        total(|run| run.mean_reconciliation_s.unwrap_or(0.0) * run.reconciliations as f64) / made,
        made / total(|run| run.due as f64),
        total(|run| run.stale_reads as f64) / total(|run| run.reads as f64),
    ])
}

fn main() -> Result<()> {
    println!("Mean reconciliation time / reconciliations made / stale reads\n");
    println!(
        "{:>6}{}",
        "m/s",
        MACS.map(|mac| format!("{:>22}", mac.trim_end_matches("()").to_uppercase())).concat()
    );
    for speed in SPEEDS {
        print!("{speed:>6}");
        for mac in MACS {
            let [seconds, made, stale] = measure(&scenario(mac, speed)?)?;
            print!("{:>22}", format!("{seconds:.2} s / {:.0}% / {:.0}%", 100.0 * made, 100.0 * stale));
            assert!(seconds > 0.0 && made <= 1.0);
        }
        println!();
    }
    Ok(())
}
