//! The part of a digest that is of a workload.

use super::Digester;
use genesis_domains::Distribution;
use genesis_domains::workload::{
    Arrivals, Generated, Listed, ListedTransfer, Pairing, Timing, Transfers, Wait, Workload,
};

impl Digester {
    pub(super) fn workload(&mut self, Workload { name, tcp, class, after, start, transfers }: &Workload) {
        self.put(&("workload", name, class, after, start));
        self.tcp(tcp);
        match transfers {
            Transfers::Generated(rule) => self.rule(rule),
            Transfers::Listed(list) => {
                let Listed { transfers, gates, signal_names: _ } = &**list;
                self.case(1, gates);
                self.list(
                    transfers,
                    |digester, ListedTransfer { ends, bytes, start, after, on_received, on_acknowledged }| {
                        let after = after.map(|Wait { gate, count }| (gate, count));
                        digester.put(&(ends, bytes, start, after, on_received, on_acknowledged));
                    },
                );
            }
        }
    }

    fn rule(
        &mut self,
        Generated { senders, receivers, pairing, sizes: Distribution(points), timing }: &Generated,
    ) {
        self.case(0, &(senders, receivers, points));
        match pairing {
            Pairing::Uniform => self.case(0, &()),
            Pairing::Permutation => self.case(1, &()),
            Pairing::Incast(senders) => self.case(2, senders),
            Pairing::AllToAll => self.case(3, &()),
        }
        match timing {
            Timing::Rounds(rounds) => self.case(0, rounds),
            Timing::Random(Arrivals { load, capacity, sigma, stop, count }) => {
                self.case(1, &(load, capacity, sigma, stop, count))
            }
        }
    }
}
