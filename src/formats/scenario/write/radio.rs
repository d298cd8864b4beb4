//! Writes radio networks and replicated file systems.

use super::{Fields, bandwidth, list, listed, quoted, span};
use crate::network::{Network, Radio, Replication};
use genesis_domains::radio::{
    Access, Fading, Indoor, Mobility, Move, PathLoss, Point, Reception, Router, Track,
};
use std::io::{self, Write};

pub fn radios(network: &Network, out: &mut dyn Write) -> io::Result<()> {
    if network.radios.is_empty() {
        return Ok(());
    }
    writeln!(out, "    radios: [")?;
    for radio in &network.radios {
        writeln!(out, "        (")?;
        settings(radio).0.iter().try_for_each(|field| writeln!(out, "            {field},"))?;
        writeln!(out, "            stations: [")?;
        for (&node, station) in radio.nodes.iter().zip(&radio.stations) {
            let fields = Fields::default()
                .with("node", quoted(network.name_of(node)))
                .maybe("at", station.at.map(point));
            writeln!(
                out,
                "                {},",
                fields.unless_usual("fixed", station.fixed, false).named("")
            )?;
        }
        writeln!(out, "            ],\n        ),")?;
    }
    writeln!(out, "    ],")
}

fn point([x, y]: Point) -> String {
    format!("({x:?}, {y:?})")
}

fn track(Track { start, moves }: &Track) -> String {
    let order =
        |Move { at, to, speed }: &Move| format!("({}, {}, {speed:?})", span(at.elapsed()), point(*to));
    let fields = Fields::default()
        .with("start", point(*start))
        .maybe("moves", listed(moves.iter().map(order).collect()));
    format!("                {},\n", fields.named(""))
}

fn settings(radio: &Radio) -> Fields {
    let (settings, propagation) = (&radio.settings, radio.settings.propagation);
    let mobility = match settings.mobility {
        Mobility::Still => "Still".to_owned(),
        Mobility::Waypoint { speed, pause } => {
            format!("Waypoint(speed: {}, pause: {})", point(speed), span(pause))
        }
        Mobility::Drunken { step, every } => format!("Drunken(step: {step:?}, every: {})", span(every)),
        Mobility::Script(ref tracks) => match &radio.movement_file {
            Some(file) => format!("File({})", quoted(&file.to_string_lossy())),
            None => format!("Tracks([\n{}            ])", tracks.iter().map(track).collect::<String>()),
        },
    };
    let fading = match propagation.fading {
        Fading::Ricean { k } => format!("Ricean(k: {k:?})"),
        plain @ (Fading::Off | Fading::Rayleigh) => format!("{plain:?}"),
    };
    let path_loss = match propagation.path_loss {
        PathLoss::Indoor(Indoor { exponent, shadowing_db, correlation, megahertz }) => Fields::default()
            .with("exponent", exponent)
            .with("shadowing_db", shadowing_db)
            .with("correlation", correlation)
            .with("megahertz", megahertz)
            .named("Indoor"),
        plain @ (PathLoss::FreeSpace | PathLoss::TwoRay) => format!("{plain:?}"),
    };
    let mac = match settings.access {
        Access::Dcf { rts_threshold } => format!("Dcf(rts_threshold: {rts_threshold})"),
        plain @ (Access::Csma | Access::Maca | Access::Macaw | Access::Fama) => format!("{plain:?}"),
    };
    let routing = match settings.router {
        Router::BellmanFord { every } => format!("BellmanFord(every: {})", span(every)),
        Router::Dream { every } => format!("Dream(every: {})", span(every)),
        Router::Wrp { every } => format!("Wrp(every: {})", span(every)),
        Router::Ospf { every } => format!("Ospf(every: {})", span(every)),
        Router::Fisheye { every, scope } => format!("Fisheye(every: {}, scope: {scope})", span(every)),
        empty @ (Router::Aodv | Router::Lar) => format!("{empty:?}()"),
        plain @ (Router::Direct | Router::Flooding | Router::Dsr) => format!("{plain:?}"),
    };
    Fields::default()
        .with("name", quoted(&radio.name))
        .with("area", point(settings.area))
        .with("mobility", mobility)
        .with("propagation", path_loss)
        .with("fading", fading)
        .with("range", propagation.range)
        .with("sense_range", propagation.sense_range)
        .with("reach", propagation.reach)
        .with("sinr_db", propagation.sinr_db)
        .with("noise_db", propagation.noise_db)
        .maybe("receiver", (propagation.reception == Reception::Ns2).then_some("Ns2"))
        .with("bandwidth", bandwidth(settings.bandwidth))
        .with("mac", mac)
        .with("queue", settings.queue)
        .with("routing", routing)
        .with("max_hops", settings.max_hops)
}

pub fn replications(network: &Network, out: &mut dyn Write) -> io::Result<()> {
    let fields = |system: &Replication| {
        let replicas: Vec<_> = system.replicas.iter().map(|&node| quoted(network.name_of(node))).collect();
        Fields::default()
            .with("name", quoted(&system.name))
            .with("replicas", format!("[{}]", replicas.join(", ")))
            .with("topology", format!("{:?}", system.topology))
            .with("every", span(system.every))
            .with("files", system.files)
            .with("file_bytes", system.file_bytes)
            .with("read_gap", span(system.read_gap))
            .with("write_gap", span(system.write_gap))
    };
    if network.replications.is_empty() {
        Ok(())
    } else {
        list(out, "replication", network.replications.iter().map(fields))
    }
}
