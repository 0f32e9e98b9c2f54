//! The files that are stored, and the count of what becomes of them.

use eccbd::sim::Rng;

pub const ERASE_SIZE: u32 = 4096;
pub const BLOCKS: u32 = 128;
pub const DIRECTORIES: [&str; 4] = ["config", "logs", "photos", "code"];
const SIZES: [usize; 8] = [12, 50, 200, 700, 1500, 3000, 6000, 12_000];

pub struct File {
    pub path: String,
    pub data: Vec<u8>,
}

/// 64 files of noise: two of each size in each directory.
pub fn all() -> Vec<File> {
    let mut rng = Rng::new(0);
    let file = |index: usize| {
        let mut data = vec![0; SIZES[index % SIZES.len()]];
        rng.fill(&mut data);
        File { path: format!("{}/{index:02}", DIRECTORIES[index / 16]), data }
    };
    (0..64).map(file).collect()
}

/// Files, by how they came back.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub right: u64,
    /// The mount, the open or the read returned an error.
    pub failed: u64,
    /// Anything else that littlefs returned with no error.
    pub silently_wrong: u64,
}

impl Tally {
    pub fn add(&mut self, file: &File, read: Option<&[u8]>) {
        *match read {
            None => &mut self.failed,
            Some(data) if data == file.data => &mut self.right,
            Some(_) => &mut self.silently_wrong,
        } += 1;
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            right: self.right + other.right,
            failed: self.failed + other.failed,
            silently_wrong: self.silently_wrong + other.silently_wrong,
        }
    }

    pub fn total(&self) -> u64 {
        self.right + self.failed + self.silently_wrong
    }

    /// A share that is not exactly 0 or 100 is never shown as if it were.
    pub fn percent(&self, count: u64) -> String {
        match (count, self.total() - count) {
            (0, _) => "0".to_owned(),
            (_, 0) => "100".to_owned(),
            _ => format!("{:.2}", (100.0 * count as f64 / self.total() as f64).clamp(0.01, 99.99)),
        }
    }
}
