//! The runs that a sweep has finished, a line of JSON each, so that an interrupted one need not repeat them.

use super::metrics::Figures;
use crate::error::{Doing, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

/// What one run found.
#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    /// A hash of all that decides the run's results.
    pub key: u64,
    pub figures: Figures,
    pub warnings: Vec<String>,
    pub wall_s: f64,
}

pub struct Journal {
    path: PathBuf,
    file: File,
    earlier: BTreeMap<u64, Record>,
}

impl Journal {
    /// A line that an interruption has cut short is passed over.
    pub fn open(path: PathBuf) -> Result<Self> {
        let bytes = std::fs::read(&path).unwrap_or_default();
        let records =
            bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice::<Record>(line).ok());
        let earlier = records.map(|record| (record.key, record)).collect();
        let file = File::options()
            .append(true)
            .create(true)
            .open(&path)
            .doing(|| format!("open {}", path.display()))?;
        Ok(Self { path, file, earlier })
    }

    pub fn earlier(&self, key: u64) -> Option<&Record> {
        self.earlier.get(&key)
    }

    /// It is one write, so threads may call this at once. The line break in front ends any line that was cut short.
    pub fn add(&self, record: &Record) -> Result<()> {
        let line = format!("\n{}", serde_json::to_string(record).expect("a record has no maps"));
        (&self.file).write_all(line.as_bytes()).doing(|| format!("write {}", self.path.display()))
    }
}
