//! Plays a replicated file system's reads and writes against the reconciliations that the network allowed.

use super::Results;
use crate::network::Replication;
use genesis_domains::{Purpose, Random, Span, StreamKey, Time};
use serde::{Deserialize, Serialize};

/// How a replicated file system fared. A read or write is stale if its replica lacks an earlier write to the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReplicationResult {
    /// Its name.
    pub name: String,
    /// The reconciliations that fell due.
    pub due: u64,
    /// Those that were completed. One is passed over while the last is still under way.
    pub reconciliations: u64,
    /// Their mean duration, in seconds.
    pub mean_reconciliation_s: Option<f64>,
    /// Reads at all replicas.
    pub reads: u64,
    /// The stale ones.
    pub stale_reads: u64,
    /// Writes at all replicas.
    pub writes: u64,
    /// The stale ones, each of which makes a conflict.
    pub stale_writes: u64,
}

/// A version vector for each file, end to end: how many of each replica's writes to it are known.
type Versions = Vec<u32>;

impl Results {
    /// Draws Poisson reads and writes, and counts those that find their replica out of date.
    pub(super) fn replicate(&self, system: &Replication) -> ReplicationResult {
        let (pairs, count) = (system.pairs(), system.replicas.len());
        let mut found = ReplicationResult { name: system.name.clone(), ..Default::default() };
        // Each is a time, whether a reconciliation begins then or ends, and its pair.
        let (mut moments, mut seconds) = (Vec::new(), 0.0);
        for (pair, flow) in system.flows().enumerate() {
            found.due += (self.end - self.scenario.0.flows[flow].start).0.div_ceil(system.every.0);
            for &[began, ended] in self.measured.flows[flow].tcp.iter().flat_map(|tcp| &tcp.log) {
                moments.extend([(began, true, pair), (ended, false, pair)]);
                found.reconciliations += 1;
                seconds += (ended - began).seconds();
            }
        }
        moments.sort_unstable();
        found.mean_reconciliation_s =
            (found.reconciliations > 0).then(|| seconds / found.reconciliations as f64);

        let mut latest: Versions = vec![0; system.files * count];
        let mut replicas = vec![latest.clone(); count];
        // What each pair's sender knew when its current reconciliation began.
        let mut under_way = vec![Versions::new(); pairs.len()];
        let [reads, writes] = [system.read_gap, system.write_gap].map(|gap| count as f64 / gap.seconds());
        let mut random = Random::new(self.summary.seed, Purpose::Source, StreamKey::of_name(&system.name));
        let mut now = Time::ZERO;
        let mut moments = moments.into_iter().peekable();
        loop {
            now = now + Span::from_seconds(random.exponential() / (reads + writes));
            if now >= self.end {
                return found;
            }
            while let Some((_, begins, pair)) = moments.next_if(|&(time, ..)| time <= now) {
                let [from, to] = pairs[pair];
                if begins {
                    under_way[pair].clone_from(&replicas[from]);
                } else {
                    for (own, &received) in replicas[to].iter_mut().zip(&under_way[pair]) {
                        *own = received.max(*own);
                    }
                }
            }
            let replica = random.below(count);
            // Where the file's version vector begins.
            let file = random.below(system.files) * count;
            let is_stale = u64::from(replicas[replica][file..file + count] != latest[file..file + count]);
            if random.chance(writes / (reads + writes)) {
                found.writes += 1;
                found.stale_writes += is_stale;
                latest[file + replica] += 1;
                replicas[replica][file + replica] += 1;
            } else {
                found.reads += 1;
                found.stale_reads += is_stale;
            }
        }
    }
}

impl ReplicationResult {
    pub(crate) fn sentence(&self) -> String {
        let share = |part: u64, whole: u64| crate::network::show::percent(part as f64 / whole.max(1) as f64);
        let time = self
            .mean_reconciliation_s
            .map_or(String::new(), |mean| format!(", in {} on average", crate::network::show::seconds(mean)));
        let (reads, writes) = (share(self.stale_reads, self.reads), share(self.stale_writes, self.writes));
        format!(
            "{}: {} of {} reconciliations done{time}; {reads} of reads and {writes} of writes stale",
            crate::error::clipped(&self.name),
            self.reconciliations,
            self.due
        )
    }
}
