//! A script's mobile nodes, as one radio network.

use super::Builder;
use super::journal::{Call, Object, number};
use crate::error::{Error, Result};
use crate::formats::movement::{self, MAX_METRES, Order};
use crate::formats::text::quantity;
use crate::network::radio::{DEFAULT_SETTINGS, Radio};
use genesis_domains::Time;
use genesis_domains::radio::{
    Access, Mobility, PathLoss, Propagation, Reception, Router, SPEED_OF_LIGHT, Settings, StationSpec, Track,
};
use std::f64::consts::PI;

impl Builder<'_> {
    pub(super) fn add_radio(&mut self) {
        let stations: Vec<_> = self
            .journal
            .objects("Node")
            .filter_map(|node| Some((node, node.calls_of("radio").next()?)))
            .collect();
        let Some(&(_, first)) = stations.first() else { return };
        if let Some((_, other)) = stations.iter().find(|(_, own)| own.arguments != first.arguments) {
            self.refusals.add(other.place, "mobile nodes that are configured differently");
        }
        let tracks = stations
            .iter()
            .filter_map(|(node, _)| self.refusals.unless(node.place, track(node)))
            .collect::<Vec<_>>();
        let added = self.radio_settings(first).and_then(|settings| {
            if tracks.len() < stations.len().max(2) {
                return Err(Error::bad_input("a radio network with fewer than two sound stations"));
            }
            let radio = Radio {
                name: "air".to_owned(),
                stations: vec![StationSpec::default(); tracks.len()],
                settings: Settings { mobility: Mobility::Script(tracks), ..settings },
                nodes: Vec::new(),
                first_port: 0,
                movement_file: None,
            };
            let members = stations.iter().map(|(node, _)| self.nodes[node.name]).collect();
            let mut is_station = vec![false; self.network.nodes.len()];
            self.network.add_radio(radio, members, &mut is_station)
        });
        self.refusals.unless(first.place, added);
    }

    fn radio_settings(&mut self, call: &Call) -> Result<Settings> {
        let part = |position| {
            self.journal.object(call.argument(position)).ok_or_else(|| Error::bad_input("this kind of radio"))
        };
        let [phy, mac, antenna] =
            [part(3)?, part(4)?, part(5)?].map(|part| part.steady_from(Time::ZERO, &[], &mut self.refusals));
        let path_loss =
            if call.argument(1).ends_with("FreeSpace") { PathLoss::FreeSpace } else { PathLoss::TwoRay };
        let power = phy.get("Pt_") * antenna.get("Gt_") * antenna.get("Gr_") / phy.get("L_");
        // The distance at which the signal falls to a threshold. With two rays, it is never further than in free space.
        let distance = |threshold: &str| {
            let ratio = power / phy.get(threshold);
            let free = ratio.sqrt() * SPEED_OF_LIGHT / phy.get("freq_") / (4.0 * PI);
            let metres = if path_loss == PathLoss::TwoRay {
                free.min(ratio.sqrt().sqrt() * antenna.get("Z_"))
            } else {
                free
            };
            let refuse = || Error::bad_input(format!("a {threshold} that gives no sensible range"));
            Some((metres * 10.0).round() / 10.0)
                .filter(|metres| (1.0..=MAX_METRES).contains(metres))
                .ok_or_else(refuse)
        };
        let range = distance("RXThresh_")?;
        let sense_range = distance("CSThresh_")?.max(range);
        let sinr_db = 10.0 * libm::log10(phy.within("CPThresh_", 1.0..=1e6)?);
        Ok(Settings {
            propagation: Propagation {
                path_loss,
                range,
                sense_range,
                reach: sense_range,
                sinr_db,
                reception: Reception::Ns2,
                ..Propagation::DEFAULT
            },
            bandwidth: quantity::checked_bandwidth(mac.get("dataRate_"))?,
            access: Access::Dcf { rts_threshold: mac.get("RTSThreshold_") as u32 },
            queue: number(call.argument(2)).map_or(DEFAULT_SETTINGS.queue, |packets| packets as u32),
            router: match call.argument(0) {
                "DumbAgent" => Router::Direct,
                "AODV" => Router::Aodv,
                _ => Router::Dsr,
            },
            ..DEFAULT_SETTINGS
        })
    }
}

fn track(node: &Object) -> Result<Track> {
    let place = |time| ["X_", "Y_"].map(|axis| node.settings_at(time).get(axis));
    let mut orders = Vec::new();
    for pair in node.history.windows(2).filter(|pair| pair[1].at > Time::ZERO) {
        let [old, new] = [place(pair[0].at), place(pair[1].at)];
        orders.extend(
            (0..2)
                .filter(|&axis| old[axis] != new[axis])
                .map(|axis| (pair[1].at, Order::Jump(axis, new[axis]))),
        );
    }
    for call in node.calls_of("setdest") {
        let [x, y, speed] = [0, 1, 2].map(|position| number(call.argument(position)).unwrap_or(f64::NAN));
        orders.push((call.at, Order::HeadFor([x, y], speed)));
    }
    movement::checked(movement::track(place(Time::ZERO), orders))
}
