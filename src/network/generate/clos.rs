//! Data centre fabrics: racks of hosts, under one or two tiers of switches.

use super::MAX_NODES;
use crate::error::{Error, Result};
use crate::network::workloads::DATA_CENTRE_QUEUE;
use crate::network::{Interior, Link, Network, Node, show};
use genesis_domains::{BitRate, DomainId, NodeId, Queue, Span};

/// The defaults: those of most studies of DCTCP.
const BANDWIDTH: BitRate = BitRate(1e10);
const DELAY: Span = Span::micros(1);
const K: u32 = 8;
const LEAVES: u32 = 8;
const SPINES: u32 = 4;
const HOSTS_PER_LEAF: u32 = 16;

/// A *pod* is some racks, each joined to all of the pod's upper switches. With one pod and no core, it is a leaf-spine.
pub struct Clos {
    pub pods: u32,
    pub racks_per_pod: u32,
    pub hosts_per_rack: u32,
    pub uppers_per_pod: u32,
    /// The first upper switch of every pod is joined to this many core switches, the second to as many others, and so on.
    pub cores_per_upper: u32,
    /// The links below the racks' switches, below the upper ones, and below the core.
    pub tiers: [Tier; 3],
    /// A host's name is this and its number.
    pub host_prefix: &'static str,
}

#[derive(Clone, Copy)]
pub struct Tier {
    pub bandwidth: BitRate,
    pub delay: Span,
    pub queue: Queue,
    /// The parallel links between two nodes.
    pub bundle: u32,
}

/// What may be said of either kind of fabric.
#[derive(Clone, Copy, Default)]
pub struct Fabric {
    /// How much more a rack's hosts can send than its uplinks carry.
    pub oversubscription: Option<f64>,
    /// Of the hosts' links.
    pub bandwidth: Option<BitRate>,
    pub delay: Option<Span>,
    pub queue: Option<Queue>,
}

impl Fabric {
    /// With `k` ports on each switch, or else with the `k` that gives so many `hosts`. Oversubscription puts more hosts
    /// in each rack.
    pub fn fat_tree(self, k: Option<u32>, hosts: Option<u32>) -> Result<Network> {
        let factor = self.oversubscription()?;
        let hosts_at = |k: u32| f64::from(k).powi(3) / 4.0 * factor;
        let enough = |hosts| (2..).step_by(2).find(|&k| hosts_at(k) >= f64::from(hosts));
        let k = k.or(hosts.and_then(enough)).unwrap_or(K);
        if k < 2 || k % 2 == 1 {
            return Err(Error::bad_input("a fat tree's k is even, and at least 2")
                .help("k = 8 gives 128 hosts, and 16 gives 1,024"));
        }
        let hosts_per_rack = f64::from(k / 2) * factor;
        if hosts.is_some_and(|hosts| f64::from(hosts) != hosts_at(k)) || hosts_per_rack.fract() != 0.0 {
            let sizes = (2..)
                .step_by(2)
                .filter(|&other| other + 4 >= k && (f64::from(other / 2) * factor).fract() == 0.0);
            let near = sizes
                .take_while(|&other| other <= k + 4)
                .map(|k| format!("{} with k = {k}", show::count(hosts_at(k) as u64)));
            let help =
                "a rack has k / 2 hosts times the oversubscription, and there are k * k / 2 racks".to_owned();
            let help = near.fold(help, |help, size| format!("{help}; {size}"));
            return Err(Error::bad_input("no fat tree has these hosts and this oversubscription").help(help));
        }
        let (half, hosts_per_rack, tiers) = (k / 2, hosts_per_rack as u32, [self.tier(); 3]);
        Clos {
            pods: k,
            racks_per_pod: half,
            hosts_per_rack,
            uppers_per_pod: half,
            cores_per_upper: half,
            tiers,
            host_prefix: "h",
        }
        .network()
    }

    /// The uplinks get the speed that gives the oversubscription.
    pub fn leaf_spine(self, leaves: Option<u32>, spines: Option<u32>, hosts: Option<u32>) -> Result<Network> {
        let (racks_per_pod, uppers_per_pod) = (leaves.unwrap_or(LEAVES), spines.unwrap_or(SPINES));
        let hosts_per_rack = hosts.map_or(Some(HOSTS_PER_LEAF), |hosts| {
            hosts.checked_div(racks_per_pod).filter(|each| each * racks_per_pod == hosts)
        });
        let Some(hosts_per_rack @ 1..) = hosts_per_rack.filter(|_| racks_per_pod > 0 && uppers_per_pod > 0)
        else {
            return Err(Error::bad_input(
                "a leaf-spine has leaves, spines, and as many hosts under each leaf",
            )
            .help("give at least 1 of each, and hosts that are a multiple of the leaves"));
        };
        let down = self.tier();
        let speed = down.bandwidth.0 * f64::from(hosts_per_rack)
            / f64::from(uppers_per_pod)
            / self.oversubscription()?;
        let up = Tier { bandwidth: BitRate(speed.round().clamp(1.0, 1e14)), ..down };
        Clos {
            pods: 1,
            racks_per_pod,
            hosts_per_rack,
            uppers_per_pod,
            cores_per_upper: 0,
            tiers: [down, up, up],
            host_prefix: "h",
        }
        .network()
    }

    fn tier(self) -> Tier {
        let queue = self.queue.unwrap_or(Queue::Threshold(DATA_CENTRE_QUEUE));
        Tier {
            bandwidth: self.bandwidth.unwrap_or(BANDWIDTH),
            delay: self.delay.unwrap_or(DELAY),
            queue,
            bundle: 1,
        }
    }

    fn oversubscription(self) -> Result<f64> {
        let refuse = || {
            Error::bad_input("the oversubscription is out of range")
                .help("give from 0.01 to 1000, such as 4 for 4:1")
        };
        Some(self.oversubscription.unwrap_or(1.0))
            .filter(|factor| (0.01..=1000.0).contains(factor))
            .ok_or_else(refuse)
    }
}

impl Clos {
    /// The hosts come first. Each pod is a domain, or each rack if there is only one pod; the switches above are shared
    /// out among them.
    pub fn network(&self) -> Result<Network> {
        let counts =
            [self.pods, self.racks_per_pod, self.hosts_per_rack, self.uppers_per_pod, self.cores_per_upper];
        self.check_size(counts.map(f64::from))?;
        let [pods, racks_per_pod, hosts_per_rack, uppers_per_pod, cores_per_upper] =
            counts.map(|count| count as usize);
        let (racks, uppers) = (pods * racks_per_pod, pods * uppers_per_pod);
        let (domains, [rack, upper, domain]) = match cores_per_upper {
            0 => (racks, ["leaf", "spine", "rack"]),
            _ => (pods, ["tor", "agg", "pod"]),
        };
        let mut network = Network {
            domain_names: (0..domains).map(|number| format!("{domain}{number}")).collect(),
            interior: Interior { ecmp: true, ..Interior::default() },
            ..Network::default()
        };
        let tiers = [
            (self.host_prefix, racks * hosts_per_rack),
            (rack, racks),
            (upper, uppers),
            ("core", uppers_per_pod * cores_per_upper),
        ];
        let [_, first_rack, first_upper, first_core] = tiers.map(|(prefix, count)| {
            let node = |number: usize| {
                let domain = Some(DomainId::at(number * domains / count));
                Node { name: format!("{prefix}{number}"), domain, position: None, asn: None }
            };
            network.nodes.extend((0..count).map(node));
            network.nodes.len() - count
        });
        let mut join = |Tier { bandwidth, delay, queue, bundle }, ends: [usize; 2]| {
            let link = Link { queue, ..Link::new(ends.map(NodeId::at), bandwidth, delay) };
            network.links.extend(std::iter::repeat_n(link, bundle as usize));
        };
        // The links of a rack, and then of a pod, lie together. A large kernel's regions follow that order.
        for pod in 0..pods {
            let own_uppers =
                || (0..uppers_per_pod).map(|place| (place, first_upper + pod * uppers_per_pod + place));
            for rack in pod * racks_per_pod..(pod + 1) * racks_per_pod {
                (rack * hosts_per_rack..(rack + 1) * hosts_per_rack)
                    .for_each(|host| join(self.tiers[0], [host, first_rack + rack]));
                own_uppers().for_each(|(_, upper)| join(self.tiers[1], [first_rack + rack, upper]));
            }
            for (place, upper) in own_uppers() {
                (0..cores_per_upper).for_each(|core| {
                    join(self.tiers[2], [upper, first_core + place * cores_per_upper + core])
                });
            }
        }
        Ok(network)
    }

    fn check_size(&self, [pods, racks, hosts, uppers, cores]: [f64; 5]) -> Result<()> {
        let pairs = [racks * hosts, racks * uppers, uppers * cores];
        let links = pods
            * pairs.iter().zip(self.tiers).map(|(pairs, tier)| pairs * f64::from(tier.bundle)).sum::<f64>();
        if links > MAX_NODES.into() {
            return Err(Error::bad_input(format!(
                "this fabric would have over {} links",
                show::count(MAX_NODES)
            )));
        }
        Ok(())
    }
}
