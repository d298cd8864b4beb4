//! The numerical fitting that the estimators share.

/// The range of H for fractional Gaussian noise, short of its singular ends.
pub const H_RANGE: [f64; 2] = [0.01, 0.99];
/// Standard errors to either side of a 95% interval.
pub const Z_95: f64 = 1.959_964;
/// Stands in for a power of zero, which has no logarithm. The series has a variance of 1.
pub const MIN_POWER: f64 = 1e-24;
/// How closely H is sought: a hundredth of the last digit that is shown.
const H_TOLERANCE: f64 = 1e-5;

/// A point of a weighted fit.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub x: f64,
    pub y: f64,
    pub weight: f64,
}

/// A line by weighted least squares.
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
    /// The standard error of the slope, if the weights are inverse variances.
    pub slope_error: f64,
    /// The weighted sum of squared residuals.
    pub misfit: f64,
}

impl Line {
    pub fn through(points: &[Weighted]) -> Self {
        let sum = |term: &dyn Fn(&Weighted) -> f64| points.iter().map(|p| p.weight * term(p)).sum::<f64>();
        let total = sum(&|_| 1.0).max(f64::MIN_POSITIVE);
        let (x, y) = (sum(&|p| p.x) / total, sum(&|p| p.y) / total);
        let spread = sum(&|p| (p.x - x).powi(2)).max(1e-12);
        let slope = sum(&|p| (p.x - x) * (p.y - y)) / spread;
        let misfit = sum(&|p| (p.y - y - slope * (p.x - x)).powi(2));
        Self { slope, intercept: y - slope * x, slope_error: spread.sqrt().recip(), misfit }
    }
}

/// The H at which `cost` is least, by golden-section search.
pub fn best_h(cost: impl Fn(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    // The ends of the bracket, named by their distance from the best point so far.
    let [mut far, mut near] = H_RANGE;
    let mut best = far + GOLDEN * (near - far);
    let mut least = cost(best);
    while (near - far).abs() > H_TOLERANCE {
        let trial = near + GOLDEN * (far - near);
        match cost(trial) {
            lower if lower < least => (near, best, least) = (best, trial, lower),
            _ => far = trial,
        }
        if (best - far).abs() < (best - near).abs() {
            (far, near) = (near, far);
        }
    }
    best
}

/// Whole numbers from `first` to `last`, each about `ratio` times the one before.
pub fn geometric(first: usize, last: usize, ratio: f64) -> impl Iterator<Item = usize> {
    let next = move |&value: &usize| Some((value + 1).max((value as f64 * ratio).round() as usize));
    std::iter::successors(Some(first), next).take_while(move |&value| value <= last)
}
