//! The progress bar. It draws only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};

/// The bar counts in whole steps. This many are finer than any terminal shows.
const STEPS: u64 = 10_000;

/// Does `work` under a bar, which it moves by reporting the share that is done.
pub fn with_bar<T>(label: &str, length: &str, work: impl FnOnce(&(dyn Fn(f64) + Sync)) -> T) -> T {
    let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}%  {elapsed} gone, {eta} left");
    let bar = ProgressBar::new(STEPS).with_style(style.expect("the template is valid").progress_chars("=> "));
    bar.set_message(format!("{label} {length}"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(100));
    }
    let done = work(&|share| bar.set_position((share * STEPS as f64) as u64));
    bar.finish_and_clear();
    done
}
