//! Trials side by side. Each has its own seed, so their order changes nothing.

use std::thread;

const MOST_THREADS: u64 = 8;

/// The results of `trial` for each index below `count`.
pub fn map<T: Send>(count: u64, trial: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let (mut results, trial) = (Vec::new(), &trial);
    for first in (0..count).step_by(MOST_THREADS as usize) {
        thread::scope(|scope| {
            let indices = first..count.min(first + MOST_THREADS);
            let threads: Vec<_> = indices.map(|index| scope.spawn(move || trial(index))).collect();
            results.extend(threads.into_iter().map(|it| it.join().expect("no trial panics")));
        });
    }
    results
}
