//! `baseline.bin`: a run's figures as they were in memory, so that a later command can build on them.

use super::{Measured, Results, Staging, Summary};
use crate::error::{Doing, Error, Result};
use crate::journal::Digest;
use crate::plan::Partition;
use crate::routing::Routing;
use crate::scenario::{Scenario, Watch};
use genesis_domains::Time;
use std::path::Path;
use twox_hash::XxHash64;

const RECORD: &str = "baseline.bin";
/// A checksum and the content follow.
const HEADER: &[u8] = b"genesis baseline 1\n";

impl Results {
    pub(crate) fn write_record(&self, staging: &Staging) -> Result<()> {
        let content =
            (Digest::of_scenario(&self.scenario.0), self.end, &self.watch, &self.partition, &self.measured);
        let content = postcard::to_stdvec(&content).expect("memory takes any write");
        let write = || {
            let mut file = std::fs::File::create(staging.path(RECORD))?;
            [HEADER, &XxHash64::oneshot(0, &content).to_le_bytes(), &content]
                .iter()
                .try_for_each(|part| std::io::Write::write_all(&mut file, part))
        };
        write().doing(|| format!("write {}", staging.path(RECORD).display()))
    }

    /// Reads a results folder, which must be of this scenario.
    pub(crate) fn open(folder: &Path, scenario: &Scenario) -> Result<Self> {
        let refuse = |why: &str| {
            Error::bad_input(format!("{} is no usable baseline: {why}", folder.display()))
                .help("make one with `genesis run`, or leave out --baseline")
        };
        let read = |name| {
            std::fs::read(folder.join(name)).map_err(|error| refuse(&format!("cannot read {name}: {error}")))
        };
        let summary: Summary = serde_json::from_slice(&read("summary.json")?)
            .map_err(|error| refuse(&format!("summary.json: {error}")))?;
        if summary.domains_simulated.is_some() {
            return Err(refuse("it holds a what-if; give all the changes at once"));
        }
        let bytes = read(RECORD)?;
        let rest = bytes
            .strip_prefix(HEADER)
            .ok_or_else(|| refuse("baseline.bin is damaged, or from a later release"))?;
        let sound = rest
            .split_first_chunk()
            .filter(|&(&sum, content)| u64::from_le_bytes(sum) == XxHash64::oneshot(0, content));
        let parsed = sound.and_then(|(_, content)| postcard::from_bytes(content).ok());
        let (digest, end, watch, partition, measured): (Digest, Time, Watch, Partition, Measured) =
            parsed.ok_or_else(|| refuse("baseline.bin is damaged"))?;
        if digest != Digest::of_scenario(&scenario.0) {
            return Err(refuse("it is from another scenario")
                .more_help("give the same file, --load, --scale and --demands as for its run; to change the traffic, use --scale-traffic"));
        }
        let routing = Routing::new(&scenario.0, end, summary.seed, None)?;
        let measured = Measured { events: summary.events, ..measured };
        Ok(Self {
            scenario: scenario.clone(),
            partition,
            routing,
            measured,
            end,
            watch,
            chosen_link: None,
            summary,
        })
    }
}
