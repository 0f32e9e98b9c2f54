//! Ten years in low Earth orbit, through eccbd.h and eccbd_scrub.h as firmware would use them.

use crate::common::{Disk, Fs, Shared, bindings::*};
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use eccbd::Geometry;
use eccbd::sim::Flash;

/// The chance that a bit flips in a year: 1e-6 a day.
const YEARLY_RATE: f64 = 365e-6;
const YEARS: [u32; 4] = [1, 2, 5, 10];
const SCHEDULES: [(&str, u32); 4] = [("never", 0), ("yearly", 1), ("monthly", 12), ("weekly", 52)];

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

    fn scrub(&self, littlefs: &Fs<'_>) {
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
            // Whatever the pass can't save shows when the files are read.
            while eccbd_scrub_step(scrub.as_ptr()) > 0 {}
        }
    }

    fn read_all(&self, files: &[File], tally: &mut Tally) {
        for file in files {
            let read = self.disk.mount().and_then(|littlefs| littlefs.read(&file.path)).ok();
            // SAFETY: the layer writes to its counts only during a call.
            let health = unsafe { self.health.as_ptr().replace(eccbd_health::default()) };
            tally.add(file, read.as_deref(), health.uncorrectable_codewords > 0);
        }
    }
}

/// Prints a Markdown table.
pub fn run(files: &[File], images: u64) {
    let years = YEARS.map(|year| format!("Year {year}")).join(" | ");
    println!("| Scrub | {years} | Silently wrong | Erases of the most worn block |");
    println!("|---|{}", "--:|".repeat(YEARS.len() + 2));
    for (name, scrubs_a_year) in SCHEDULES {
        let mut tallies = [Tally::default(); YEARS.len()];
        let wear = (0..images).map(|seed| age(files, scrubs_a_year, seed, &mut tallies)).max();
        let right = tallies.map(|tally| tally.percent(tally.right)).join(" | ");
        let wrong: u64 = tallies.iter().map(|tally| tally.silently_wrong).sum();
        println!("| {name} | {right} | {wrong} | {} |", wear.unwrap_or(0));
    }
}

/// Returns the most erases of any block.
fn age(files: &[File], scrubs_a_year: u32, seed: u64, tallies: &mut [Tally]) -> u64 {
    let geometry = Geometry::new(1, 1, ERASE_SIZE, BLOCKS).expect("the sizes fit");
    let flash = Flash::new(geometry).with_seed(seed);
    let board = Board::new(&flash);
    let littlefs = board.disk.fresh();
    DIRECTORIES.iter().for_each(|path| littlefs.mkdir(path).expect("there is room"));
    files.iter().for_each(|file| littlefs.write(&file.path, &file.data).expect("there is room"));
    drop(littlefs);
    flash.reset_counts();

    let periods = scrubs_a_year.max(1);
    for year in 1..=YEARS[YEARS.len() - 1] {
        for _ in 0..periods {
            flash.flip_at_rate(YEARLY_RATE / f64::from(periods)).expect("the rate is below 1");
            if let (1.., Ok(littlefs)) = (scrubs_a_year, board.disk.mount()) {
                board.scrub(&littlefs);
            }
        }
        if let Some(index) = YEARS.iter().position(|&checked| checked == year) {
            board.read_all(files, &mut tallies[index]);
        }
    }
    flash.erases_by_block().into_iter().max().unwrap_or(0)
}
