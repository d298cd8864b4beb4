//! Radio networks. A packet that reaches a port goes into one, and comes out of the next port on its path, if at all.

use super::connections::Alarm;
use super::{Action, Kernel, Step};
use crate::event::{Event, StepIndex};
use crate::radio::{HANDOVER, Radio};
use crate::units::{RadioId, StationId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Air {
    pub id: RadioId,
    pub radio: Radio,
    /// The step that wakes it.
    pub step: StepIndex,
    pub alarm: Alarm,
}

impl Kernel {
    pub(super) fn enter_air(&mut self, packet: Event, (air, from): (u32, StationId)) {
        let step = self.steps[packet.step() as usize];
        let exit = (step.action == Action::Forward)
            .then(|| self.steps[packet.step() as usize + 1])
            .filter(|next| next.crosses_link() || matches!(next.action, Action::Continue | Action::Raise));
        // A path that has failed here ends in a sink.
        let Some(&(_, to)) = exit.and_then(|exit| self.ports.get(&exit.actor)) else {
            return self.count_drop(packet, step);
        };
        self.links.count_passage(step.actor as usize);
        self.airs[air as usize].radio.send(packet, [from, to]);
        self.attend_to(air);
    }

    pub(super) fn wake_air(&mut self, wake: Event, step: Step) {
        let air = &mut self.airs[step.actor as usize];
        if air.alarm.rings(wake.time) {
            air.radio.run(wake.time);
            self.attend_to(step.actor);
        }
    }

    pub(super) fn attend_to(&mut self, air: u32) {
        let air = &mut self.airs[air as usize];
        if air.alarm.set(air.radio.next()) {
            self.calendar.push(Event::wake(air.alarm.0, air.step));
        }
        for (packet, arrival) in air.radio.take_fates() {
            let exit = self.steps[packet.step() as usize + 1];
            match arrival {
                Some(time) => {
                    self.links.count_passage(exit.actor as usize);
                    self.hand_on(packet.at_step(packet.step() + 1).onward(time + HANDOVER), exit);
                }
                None => self.count_drop(packet, exit),
            }
        }
    }
}
