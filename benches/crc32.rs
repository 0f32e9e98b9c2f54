//! Benchmark.

mod common;

fn main() {}
