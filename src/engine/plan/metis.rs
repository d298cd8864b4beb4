//! Cuts a weighted graph into parts with METIS.
//!
//! METIS prints to standard output, swaps signal handlers and keeps its random state in a global, so
//! [`Graph::cut`] is only called in a worker process of its own.

use crate::network::Groups;
use serde::{Deserialize, Serialize};

/// Weights are scaled to sum to about this, which METIS's 32-bit sums can hold.
const TOTAL_WEIGHT: f64 = 1e8;

#[derive(Debug, Serialize, Deserialize)]
pub struct Graph {
    starts: Vec<i32>,
    neighbours: Vec<i32>,
    edge_weights: Vec<i32>,
    vertex_weights: Vec<i32>,
}

impl Graph {
    /// Loops are dropped, and parallel edges are summed.
    pub fn new(vertex_weights: &[f64], edges: impl Iterator<Item = ([usize; 2], f64)>) -> Self {
        let arcs = edges
            .filter(|([a, b], _)| a != b)
            .flat_map(|([a, b], weight)| [(a, (b, weight)), (b, (a, weight))]);
        let arcs = Groups::from_pairs(vertex_weights.len(), arcs);
        let (mut starts, mut neighbours, mut weights) = (vec![0], Vec::new(), Vec::new());
        for group in arcs.iter() {
            let mut group = group.to_vec();
            group.sort_by_key(|&(neighbour, _)| neighbour);
            for parallel in group.chunk_by(|a, b| a.0 == b.0) {
                neighbours.push(parallel[0].0 as i32);
                weights.push(parallel.iter().map(|&(_, weight)| weight).sum());
            }
            starts.push(neighbours.len() as i32);
        }
        Self { starts, neighbours, edge_weights: whole(&weights), vertex_weights: whole(vertex_weights) }
    }

    pub fn vertex_count(&self) -> usize {
        self.vertex_weights.len()
    }

    /// Each vertex's part. `parts` is above 1 and below the number of vertices, and none is left empty.
    pub fn cut(&self, parts: usize) -> Result<Vec<u32>, String> {
        let mut assigned = vec![0; self.vertex_count()];
        let graph = metis::Graph::new(1, parts as i32, &self.starts, &self.neighbours)
            .map_err(|error| error.to_string())?
            .set_vwgt(&self.vertex_weights)
            .set_adjwgt(&self.edge_weights)
            .set_option(metis::option::Seed(1));
        // Repeated halving balances few parts better, and the best of four tries is kept. The direct method is quicker
        // for many, where a part may be 10% over its share.
        let cut = if parts <= 64 {
            graph.set_option(metis::option::NCuts(4)).part_recursive(&mut assigned)
        } else {
            graph.set_option(metis::option::UFactor(100)).part_kway(&mut assigned)
        };
        cut.map_err(|error| error.to_string())?;
        Ok(fill_empty_parts(assigned.into_iter().map(|part| part as u32).collect(), parts))
    }
}

fn whole(weights: &[f64]) -> Vec<i32> {
    let scale = TOTAL_WEIGHT / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    weights.iter().map(|weight| ((weight * scale) as i32).max(1)).collect()
}

fn fill_empty_parts(mut assigned: Vec<u32>, parts: usize) -> Vec<u32> {
    let mut sizes = vec![0usize; parts];
    assigned.iter().for_each(|&part| sizes[part as usize] += 1);
    let mut empty: Vec<u32> = (0..parts as u32).filter(|&part| sizes[part as usize] == 0).collect();
    for part in &mut assigned {
        if sizes[*part as usize] > 1
            && let Some(unused) = empty.pop()
        {
            sizes[*part as usize] -= 1;
            *part = unused;
        }
    }
    assigned
}
