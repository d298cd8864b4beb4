//! The part of a digest that is of a radio network.

use super::Digester;
use crate::network::Radio;
use genesis_domains::radio::{
    Access, Fading, Indoor, Mobility, Move, PathLoss, Propagation, Reception, Router, Settings, StationSpec,
    Track,
};

impl Digester {
    pub(super) fn radio(
        &mut self,
        Radio { name, settings, nodes, stations, first_port, movement_file: _ }: &Radio,
    ) {
        let Settings { area, mobility, propagation, bandwidth, access, queue, router, max_hops } = settings;
        self.put(&(name, area));
        self.mobility(mobility);
        self.propagation(propagation);
        self.put(bandwidth);
        match access {
            Access::Csma => self.case(0, &()),
            Access::Maca => self.case(1, &()),
            Access::Macaw => self.case(2, &()),
            Access::Fama => self.case(3, &()),
            Access::Dcf { rts_threshold } => self.case(4, rts_threshold),
        }
        self.put(queue);
        match router {
            Router::Direct => self.case(0, &()),
            Router::Flooding => self.case(1, &()),
            Router::BellmanFord { every } => self.case(2, every),
            Router::Dsr => self.case(3, &()),
            Router::Aodv => self.case(4, &()),
            Router::Lar => self.case(5, &()),
            Router::Dream { every } => self.case(6, every),
            Router::Wrp { every } => self.case(7, every),
            Router::Fisheye { every, scope } => self.case(8, &(every, scope)),
            Router::Ospf { every } => self.case(9, every),
        }
        self.put(&(max_hops, nodes));
        self.list(stations, |digester, StationSpec { at, fixed }| digester.put(&(at, fixed)));
        self.put(first_port);
    }

    fn mobility(&mut self, mobility: &Mobility) {
        match mobility {
            Mobility::Still => self.case(0, &()),
            Mobility::Waypoint { speed, pause } => self.case(1, &(speed, pause)),
            Mobility::Drunken { step, every } => self.case(2, &(step, every)),
            Mobility::Script(tracks) => {
                self.case(3, &());
                self.list(tracks, |digester, Track { start, moves }| {
                    digester.put(start);
                    digester.list(moves, |digester, Move { at, to, speed }| digester.put(&(at, to, speed)));
                });
            }
        }
    }

    fn propagation(&mut self, propagation: &Propagation) {
        let Propagation { path_loss, fading, range, sense_range, reach, sinr_db, noise_db, reception } =
            propagation;
        match reception {
            // It adds nothing, so that the digests of the first release still hold.
            Reception::Sinr => {}
            Reception::Ns2 => self.case(3, &()),
        }
        match path_loss {
            PathLoss::FreeSpace => self.case(0, &()),
            PathLoss::TwoRay => self.case(1, &()),
            PathLoss::Indoor(Indoor { exponent, shadowing_db, correlation, megahertz }) => {
                self.case(2, &(exponent, shadowing_db, correlation, megahertz))
            }
        }
        match fading {
            Fading::Off => self.case(0, &()),
            Fading::Rayleigh => self.case(1, &()),
            Fading::Ricean { k } => self.case(2, k),
        }
        self.put(&(range, sense_range, reach, sinr_db, noise_db));
    }
}
