//! Trials side by side. Each has its own seed, so their order changes nothing.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// The results of `trial` for each index below `count`.
pub fn map<T: Send + Sync>(count: u64, trial: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let results: Vec<_> = (0..count).map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|&index| index < results.len()) {
            results[index].get_or_init(|| trial(index as u64));
        }
    };
    let threads = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
