//! Many small jobs, a core for each.

use crate::error::{Error, Result};
use crate::simulation::Progress;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Works through some items, and gives the outcomes in their order. The work is told its thread's number. Each thread has a pool of its own. In a shared one,
/// a thread that waits would begin further items, each with its copy of the network.
pub fn on_threads<T: Sync, R: Send>(
    threads: usize,
    items: &[T],
    work: &(dyn Fn(usize, &T) -> Result<R> + Sync),
    progress: Progress,
) -> Result<Vec<R>> {
    let (taken, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work_through = |thread: usize| {
        let next = || Some(taken.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < items.len());
        let outcome = |index: usize| {
            let outcome =
                work(thread, &items[index]).inspect_err(|_| taken.store(items.len(), Ordering::Relaxed))?;
            progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / items.len() as f64);
            Ok((index, outcome))
        };
        std::iter::from_fn(next).map(outcome).collect::<Result<Vec<_>>>()
    };
    let on_own_pool = |thread| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        pool.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?
            .install(|| work_through(thread))
    };
    let parts = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..threads.min(items.len())).map(|thread| scope.spawn(move || on_own_pool(thread))).collect();
        let joined = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        joined.collect::<Result<Vec<_>>>()
    })?;
    let mut outcomes: Vec<_> = parts.into_iter().flatten().collect();
    outcomes.sort_by_key(|&(index, _)| index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}
