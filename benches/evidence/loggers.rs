//! Loggers for ten years, with and without protection. Each is a process of its own, since a
//! damaged littlefs can assert or loop.

use crate::logger::{self, Log};
use crate::threads;
use std::process::Command;

/// Lives one life, and prints its counts.
pub fn live(is_protected: bool, days: u64, seed: u64) {
    let limit = libc::rlimit { rlim_cur: 10 + days / 60, rlim_max: 10 + days / 60 };
    // SAFETY: this only limits the processor time, which ends a life that loops.
    unsafe { libc::setrlimit(libc::RLIMIT_CPU, &limit) };
    let Log { still_logs, stored, dropped, formats, right, failed, blank, wrong } =
        logger::live(is_protected, days, 1, seed);
    println!(
        "{} {stored} {dropped} {formats} {right} {failed} {blank} {wrong}",
        u8::from(still_logs)
    );
}

/// Prints a Markdown table.
pub fn run(devices: u64, days: u64, seed: u64) {
    println!(
        "| | Crashed | Still log | Records stored | Dropped | Formats | Right | Failed | Blank | Wrong |"
    );
    println!("|---|{}", "--:|".repeat(9));
    for (name, is_protected) in [("plain littlefs", false), ("eccbd", true)] {
        let lives = threads::map(devices, |index| {
            let mut command = Command::new(std::env::current_exe().ok()?);
            let numbers = [is_protected.into(), days, seed + index].map(|it| it.to_string());
            let output = command.arg("--logger").args(&numbers).output().ok()?;
            let text = String::from_utf8(output.stdout).ok();
            let counts = text?.split_whitespace().map(str::parse).collect::<Result<Vec<u64>, _>>();
            let counts = counts.ok().filter(|_| output.status.success());
            if is_protected && counts.as_ref().is_none_or(|it| it[0] == 0 || it[7] > 0) {
                eprintln!("evidence --logger {}: {counts:?}", numbers.join(" "));
            }
            counts
        });
        let sums = (0..8).map(|column| lives.iter().flatten().map(|it| it[column]).sum::<u64>());
        let sums: Vec<_> = sums.map(|sum| sum.to_string()).collect();
        let crashed = lives.iter().filter(|life| life.is_none()).count();
        println!("| {name} | {crashed} | {} |", sums.join(" | "));
    }
}
