//! Ten years in low Earth orbit, through eccbd.h and eccbd_scrub.h as firmware would use them.

use crate::common::{Disk, Fs, Shared, bindings::*};
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::ffi::CStr;

/// The chance that a bit flips in a year: 1e-6 a day.
const YEARLY_RATE: f64 = 365e-6;
const YEARS: [u32; 4] = [1, 2, 5, 10];
const SCHEDULES: [Schedule; 6] = [
    Schedule { name: "never", scrubs_a_year: 0, deletes_lost_files: false },
    Schedule { name: "yearly", scrubs_a_year: 1, deletes_lost_files: false },
    Schedule { name: "yearly, deleting lost files", scrubs_a_year: 1, deletes_lost_files: true },
    Schedule { name: "monthly", scrubs_a_year: 12, deletes_lost_files: false },
    Schedule { name: "monthly, deleting lost files", scrubs_a_year: 12, deletes_lost_files: true },
    Schedule { name: "weekly", scrubs_a_year: 52, deletes_lost_files: false },
];

struct Schedule {
    name: &'static str,
    scrubs_a_year: u32,
    deletes_lost_files: bool,
}

/// The default layout on a chip.
struct Board {
    disk: Disk,
    ecc: Shared<eccbd_t>,
    health: Shared<eccbd_health>,
}

impl Board {
    fn new(flash: &Flash) -> Self {
        let (lower, scratch) = (Disk::new(flash.clone()), Shared::new([0u8; 64]));
        let (ecc, health) = (Shared::new(eccbd_t::default()), Shared::new(eccbd_health::default()));
        let config = eccbd_config {
            code: &raw const eccbd_crc32_hd6,
            buffer: scratch.as_ptr().cast(),
            buffer_size: 64,
            health: health.as_ptr(),
            ..Default::default()
        };
        let mut upper = Disk::tuning();
        // SAFETY: the board keeps all that is pointed to alive, and at a fixed address.
        let disk = unsafe {
            assert_eq!(eccbd_create(ecc.as_ptr(), &mut upper, lower.config(), &config), 0);
            Disk::from_config(upper, (lower, scratch))
        };
        Self { disk, ecc, health }
    }

    /// Returns the paths that the pass calls damaged.
    fn scrub(&self, littlefs: &Fs<'_>) -> Vec<String> {
        let mut damaged = Vec::new();
        let (scrub, mut buffer) = (Shared::new(eccbd_scrub_t::default()), [0u8; 256]);
        let config = eccbd_scrub_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: buffer.len() as u32,
            flags: ECCBD_SCRUB_ACCEPT_ROLLBACK,
            ..Default::default()
        };
        // SAFETY: littlefs is mounted on `ecc`, and the buffer outlives the pass.
        unsafe {
            assert_eq!(
                eccbd_scrub_start(scrub.as_ptr(), littlefs.as_ptr(), self.ecc.as_ptr(), &config),
                0
            );
            while let outcome @ 1.. = eccbd_scrub_step(scrub.as_ptr()) {
                if outcome as u32 == ECCBD_SCRUB_DAMAGED {
                    damaged.push(CStr::from_ptr((*scrub.as_ptr()).path).to_string_lossy().into());
                }
            }
        }
        damaged
    }

    fn read_all(&self, files: &[File], tally: &mut Tally) {
        for file in files {
            let read = self.disk.mount().and_then(|littlefs| littlefs.read(&file.path)).ok();
            // SAFETY: the layer writes to its counts only during a call.
            let health = unsafe { self.health.as_ptr().read() };
            tally.add(file, read.as_deref(), health.uncorrectable_codewords > 0);
        }
    }
}

/// Prints a Markdown table.
pub fn run(files: &[File], images: u64) {
    let years = YEARS.map(|year| format!("Year {year}")).join(" | ");
    println!("| Scrub | {years} | Silently wrong | Erases of the most worn block |");
    println!("|---|{}", "--:|".repeat(YEARS.len() + 2));
    for schedule in &SCHEDULES {
        let mut tallies = [Tally::default(); YEARS.len()];
        let wear = (0..images).map(|seed| age(files, schedule, seed, &mut tallies)).max();
        let right = tallies.map(|tally| tally.percent(tally.right)).join(" | ");
        let wrong: u64 = tallies.iter().map(|tally| tally.silently_wrong).sum();
        println!("| {} | {right} | {wrong} | {} |", schedule.name, wear.unwrap_or(0));
    }
}

/// Returns the most erases of any block.
fn age(files: &[File], schedule: &Schedule, seed: u64, tallies: &mut [Tally]) -> u64 {
    let geometry = Geometry::new(1, 1, ERASE_SIZE, BLOCKS).expect("the sizes fit");
    let flash = Flash::new(geometry).with_seed(seed);
    let board = Board::new(&flash);
    let littlefs = board.disk.fresh();
    DIRECTORIES.iter().for_each(|path| littlefs.mkdir(path).expect("there is room"));
    files.iter().for_each(|file| littlefs.write(&file.path, &file.data).expect("there is room"));
    drop(littlefs);
    flash.reset_counts();

    let periods = schedule.scrubs_a_year.max(1);
    for year in 1..=YEARS[YEARS.len() - 1] {
        for _ in 0..periods {
            flash.flip_at_rate(YEARLY_RATE / f64::from(periods)).expect("the rate is below 1");
            if let (1.., Ok(littlefs)) = (schedule.scrubs_a_year, board.disk.mount()) {
                for path in board.scrub(&littlefs) {
                    if schedule.deletes_lost_files
                        && littlefs.stat(&path).is_ok_and(|it| !it.is_dir)
                    {
                        // If this fails, the next pass tries again.
                        let _ = littlefs.remove(&path);
                    }
                }
            }
        }
        if let Some(index) = YEARS.iter().position(|&checked| checked == year) {
            board.read_all(files, &mut tallies[index]);
        }
    }
    flash.erases_by_block().into_iter().max().unwrap_or(0)
}
