//! Prints the accuracy of each estimator on exact fractional Gaussian noise, as rows of tab-separated cells.
//! With a number of points as its argument, it prints such noise instead.

use genesis_analysis::hurst::{Fgn, analyse};
use rayon::prelude::*;
use std::error::Error;
use std::io::{BufWriter, Write, stdout};

const SEEDS: u64 = 100;

fn main() -> Result<(), Box<dyn Error>> {
    let mut out = BufWriter::new(stdout().lock());
    if let Some(points) = std::env::args().nth(1) {
        Fgn::new(0.8, points.parse()?).sample(1).iter().try_for_each(|value| writeln!(out, "{value:.5}"))?;
        return Ok(out.flush()?);
    }
    for h in [0.5, 0.6, 0.7, 0.8, 0.9] {
        let noise = Fgn::new(h, 1 << 16);
        let runs: Vec<_> =
            (0..SEEDS).into_par_iter().map(|seed| analyse(&noise.sample(seed))).collect::<Result<_, _>>()?;
        write!(out, "{h}")?;
        for estimator in 0..5 {
            let estimates = || runs.iter().map(|run| run.estimates()[estimator].1);
            let error = estimates().take(5).map(|estimate| estimate.h - h).sum::<f64>() / 5.0;
            let covered = estimates().filter(|estimate| (estimate.low..=estimate.high).contains(&h)).count();
            write!(out, "\t{error:+.3} / {}%", covered as u64 * 100 / SEEDS)?;
        }
        writeln!(out)?;
    }
    Ok(out.flush()?)
}
