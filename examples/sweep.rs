//! Uses the library to raise the load on a link that two domains share, and checks each split run against
//! the sequential one. Run it with `cargo run --release --example sweep`.

use genesis_sim::{Launcher, Result, Scenario, Simulation, SyncMode};

fn scenario(megabits: u32) -> Result<Scenario> {
    Scenario::from_ron(&format!(
        r#"Scenario(
            version: 1,
            duration: "60s",
            nodes: [(name: "branch", domain: "west"), (name: "edge", domain: "east"), (name: "core", domain: "east")],
            links: [
                (between: ("branch", "edge"), bandwidth: "100Mbps", delay: "8ms"),
                (between: ("edge", "core"), bandwidth: "10Mbps", delay: "1ms"),
            ],
            flows: [
                (name: "remote", from: "branch", to: "core", traffic: Poisson(size: 1000, rate: "{megabits}Mbps")),
                (name: "local", from: "edge", to: "core", traffic: Poisson(size: 1000, rate: "4Mbps")),
            ],
        )"#
    ))
}

fn main() -> Result<()> {
    let launcher = Launcher::start()?;
    println!("remote Mb/s  delivered (split)  delivered (sequential)");
    for megabits in [2, 4, 6, 8] {
        let scenario = scenario(megabits)?;
        let split = Simulation::new(&scenario).launcher(&launcher).run()?.summary().delivered;
        let whole = Simulation::new(&scenario).sync(SyncMode::Sequential).run()?.summary().delivered;
        println!("{megabits:>11}  {split:>17}  {whole:>22}");
        assert!(split.abs_diff(whole) < whole / 100);
    }
    Ok(())
}
