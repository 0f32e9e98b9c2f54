//! Loggers for ten years, with and without protection. Each is a process of its own, since a
//! damaged littlefs can assert or loop.

use crate::logger::{self, Log, Protection};
use crate::threads;
use std::process::Command;

const ROWS: [(&str, Protection); 3] = [
    ("plain littlefs", Protection::None),
    ("eccbd", Protection::Default),
    ("eccbd, mirrored", Protection::Mirror),
];

/// Lives one life of that row, and prints its counts.
pub fn live(row: usize, days: u64, seed: u64) {
    let seconds = 10 + days / if row == 0 { 300 } else { 10 };
    let limit = libc::rlimit { rlim_cur: seconds, rlim_max: seconds };
    // SAFETY: this only limits the processor time, which ends a life that loops.
    unsafe { libc::setrlimit(libc::RLIMIT_CPU, &limit) };
    let Log { still_logs, keeps_image, stored, dropped, formats, right, failed, blank, wrong } =
        logger::live(ROWS[row].1, days, 1, seed);
    println!(
        "{} {} {stored} {dropped} {formats} {right} {failed} {blank} {wrong}",
        u8::from(still_logs),
        u8::from(keeps_image)
    );
}

/// Prints a Markdown table.
pub fn run(devices: u64, days: u64, seed: u64) {
    println!(
        "| | Crashed | Still log | Image always whole | Records stored | Dropped | Formats | Right | Failed | Blank | Wrong |"
    );
    println!("|---|{}", "--:|".repeat(10));
    for (row, (name, _)) in (0..).zip(ROWS) {
        let lives = threads::map(devices, |index| {
            let mut command = Command::new(std::env::current_exe().ok()?);
            let numbers = [row, days, seed + index].map(|it| it.to_string());
            let output = command.arg("--logger").args(&numbers).output().ok()?;
            let text = String::from_utf8(output.stdout).ok();
            let counts = text?.split_whitespace().map(str::parse).collect::<Result<Vec<u64>, _>>();
            let counts = counts.ok().filter(|_| output.status.success());
            if row > 0
                && counts
                    .as_ref()
                    .is_none_or(|it| it[0] == 0 || it[8] > 0 || (row == 2 && it[1] == 0))
            {
                eprintln!("evidence --logger {}: {counts:?}", numbers.join(" "));
            }
            counts
        });
        let sums = (0..9).map(|column| lives.iter().flatten().map(|it| it[column]).sum::<u64>());
        let sums: Vec<_> = sums.map(|sum| sum.to_string()).collect();
        let crashed = lives.iter().filter(|life| life.is_none()).count();
        println!("| {name} | {crashed} | {} |", sums.join(" | "));
    }
}
