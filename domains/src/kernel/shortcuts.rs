//! Finds the hops that need no event.
//!
//! Events exist to put a link's arrivals in order. If they all come from one link or one source, they are in
//! order already, and can be simulated ahead of their time, unless the link holds packets for later.

use super::{Action, Kernel, Step};

#[derive(Clone, Copy, PartialEq)]
enum Feeder {
    None,
    Link(u32),
    Source(u32),
    Several,
}

impl Step {
    pub(super) fn crosses_link(self) -> bool {
        matches!(
            self.action,
            Action::Forward | Action::Deliver | Action::Weigh | Action::Export | Action::Leave
        )
    }
}

impl Kernel {
    pub(super) fn take_shortcuts(&mut self) {
        let mut feeders = vec![Feeder::None; self.links.len()];
        for pair in self.steps.windows(2).filter(|pair| pair[1].crosses_link()) {
            let (link, known) = (pair[1].actor as usize, &mut feeders[pair[1].actor as usize]);
            let feeder = match pair[0].action {
                _ if self.ports.contains_key(&(link as u32)) => Feeder::Several,
                Action::Forward if !self.servers.contains_key(&(link as u32)) => Feeder::Link(pair[0].actor),
                Action::Emit if !self.servers.contains_key(&(link as u32)) => Feeder::Source(pair[0].actor),
                _ => Feeder::Several,
            };
            *known = if [Feeder::None, feeder].contains(known) { feeder } else { Feeder::Several };
        }
        for at in 1..self.steps.len() {
            let step = self.steps[at];
            match step.crosses_link().then(|| feeders[step.actor as usize]) {
                Some(Feeder::Link(_)) => self.steps[at - 1].action = Action::Continue,
                Some(Feeder::Source(_)) => self.steps[at - 1].action = Action::EmitSeveral,
                _ => {}
            }
        }
    }
}
