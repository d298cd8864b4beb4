//! Traffic as a file states it, before its names and units are resolved.

use crate::error::clipped;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use genesis_domains::{BitRate, Span};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Sums of demands stay finite below this.
const MAX_DEMAND: f64 = 1e30;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    pub demands: Vec<Demand>,
    /// What a value of 1 stands for, if the file says.
    pub unit: Option<BitRate>,
    /// When it was measured, in seconds from any fixed moment.
    pub time: Option<f64>,
    /// When it ends, where the file says.
    pub until: Option<f64>,
    /// How long it holds.
    pub granularity: Option<Span>,
    /// Whether each demand was given one way, and stands here both ways.
    pub is_mirrored: bool,
}

impl Matrix {
    /// For an undirected graph. If any pair has a demand each way, the file has given the directions after all.
    pub fn mirror(&mut self) {
        let listed: FxHashSet<_> = self.demands.iter().map(|demand| &demand.ends).collect();
        let opposites: Vec<_> = self
            .demands
            .iter()
            .filter(|demand| demand.ends[0] != demand.ends[1])
            .map(|demand| Demand { ends: [demand.ends[1].clone(), demand.ends[0].clone()], ..demand.clone() })
            .collect();
        self.is_mirrored =
            !opposites.is_empty() && opposites.iter().all(|demand| !listed.contains(&demand.ends));
        if self.is_mirrored {
            self.demands.extend(opposites);
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Demand {
    /// The ids or names of its source and its destination.
    pub ends: [String; 2],
    /// Finite, and not negative.
    pub value: f64,
    /// What the file calls its class.
    pub class: Option<Arc<str>>,
}

impl Demand {
    pub fn read(ends: [&str; 2], value: &str) -> Result<Self> {
        let refuse = || Error::bad_input(format!("the demand \"{}\" is not a number", clipped(value)));
        Self::new(ends, quantity::number(value).ok_or_else(refuse)?)
    }

    pub fn new(ends: [&str; 2], value: f64) -> Result<Self> {
        if !(0.0..=MAX_DEMAND).contains(&value) {
            return Err(Error::bad_input(format!("the demand {value:e} is negative or enormous")));
        }
        Ok(Self { ends: ends.map(|end| end.trim().to_owned()), value, class: None })
    }
}
