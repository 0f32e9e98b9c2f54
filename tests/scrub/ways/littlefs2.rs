//! The scrub for littlefs2. Each type of storage is slow to compile, so there are only two.

use super::{Booted, Options, Outcome, Summary, Way};
use crate::common::bindings::*;
use crate::common::{LfsResult, Quirky};
use crate::medium::{BLOCK, BLOCK_COUNT, hd6};
use crate::rig::Rig;
use eccbd::LayerConfig;
use eccbd::adapter::littlefs2_08::{self as adapter, Checked, OverDevice, Protected, Scrub};
use eccbd::crc::Crc;
use littlefs2::consts::{U60, U240};
use littlefs2::fs::Filesystem;
use littlefs2::io;
use littlefs2::path::PathBuf;

/// Few, so that pairs move.
pub const BLOCK_CYCLES: i32 = 5;

type Medium = OverDevice<Quirky, BLOCK, BLOCK_COUNT, { BLOCK_CYCLES as isize }>;
type Storage<Watch> = Protected<Medium, 64, U60, Crc, (), Watch>;

pub fn storage(rig: &Rig) -> Storage<()> {
    let mut config = LayerConfig::new().with_rereads(rig.config.rereads as u8);
    if rig.config.flags & ECCBD_VERIFY != 0 {
        config = config.with_verify(0);
    }
    if rig.config.flags & ECCBD_PASS_UNCORRECTABLE != 0 {
        config = config.with_uncorrectable_passed_up();
    }
    let storage = Protected::with_config(Medium::new(rig.driver.clone()), hd6(), config).unwrap();
    storage.with_error_map(|error| io::Error::new(error.0).unwrap())
}

pub fn boot(rig: &Rig, work: &mut dyn FnMut(&mut dyn Booted)) -> LfsResult {
    if rig.way == Way::Unchecked {
        let (storage, allocation) = (&mut storage(rig), &mut Filesystem::allocate());
        let fs = rig.mounting(move || plain(Filesystem::mount(allocation, storage)))?;
        work(&mut InRust { fs, scrub: Scrub::new(), lost_offset: None });
    } else {
        let (mut storage, mut allocation) =
            (storage(rig).checked::<U240>(), Filesystem::allocate());
        let (storage, allocation) = (&mut storage, &mut allocation);
        let fs = rig.mounting(move || {
            storage.check().map_err(|_| LFS_ERR_IO)?;
            plain(Filesystem::mount(allocation, storage))
        })?;
        work(&mut InRust { fs, scrub: Scrub::new(), lost_offset: None });
    }
    Ok(())
}

struct InRust<'f, S: littlefs2::driver::Storage> {
    fs: Filesystem<'f, S>,
    scrub: Scrub,
    lost_offset: Option<u32>,
}

fn plain<T>(result: io::Result<T>) -> LfsResult<T> {
    result.map_err(|error| error.code())
}

pub fn path(text: &str) -> PathBuf {
    text.try_into().unwrap()
}

fn describe(step: adapter::Step) -> (String, Outcome) {
    let path = step.path.as_str();
    assert!(path.starts_with('/') || path.len() == 255, "{path}");
    let outcome = match step.outcome {
        adapter::Outcome::Clean => Outcome::Clean,
        adapter::Outcome::Refreshed => Outcome::Refreshed,
        adapter::Outcome::Torn => Outcome::Torn,
        adapter::Outcome::Stuck => Outcome::Stuck,
        adapter::Outcome::Skipped => Outcome::PathTooLong,
        adapter::Outcome::Held => Outcome::Held,
        adapter::Outcome::NoSpace => Outcome::NoSpace,
        adapter::Outcome::Failed(error) => Outcome::Failed(error.code()),
        adapter::Outcome::Damaged => Outcome::Damaged,
        adapter::Outcome::Removed => Outcome::Removed,
        adapter::Outcome::Erased => Outcome::Erased,
        other => panic!("{other:?}"),
    };
    (format!("/{}", path.trim_start_matches('/')), outcome)
}

// The trait that joins the two is not public.
macro_rules! booted {
    ($($watch:ty),*) => {$(
        impl Booted for InRust<'_, Storage<$watch>> {
            fn start(&mut self, options: Options) {
                let mut scrub = Scrub::new().with_threshold(options.threshold);
                if options.removes_damaged {
                    scrub = scrub.with_damaged_files_removed();
                }
                self.scrub = scrub;
            }

            fn step(&mut self) -> Option<(String, Outcome)> {
                let step = self.scrub.step(&mut self.fs)?;
                self.lost_offset = step.lost_offset;
                Some(describe(step))
            }

            fn lost_offset(&self) -> Option<u32> {
                self.lost_offset
            }

            fn summary(&self) -> Summary {
                self.scrub.summary()
            }

            fn force_remove(&mut self, name: &str) -> LfsResult {
                plain(self.scrub.remove(&mut self.fs, &path(name)))
            }

            fn read(&self, name: &str) -> LfsResult<Vec<u8>> {
                plain(self.fs.open_file_and_then(&path(name), |file| {
                    let mut data = vec![0; file.len()?];
                    file.read(&mut data).map(|_| data)
                }))
            }

            fn write(&self, name: &str, data: &[u8]) -> LfsResult {
                plain(self.fs.write(&path(name), data))
            }

            fn mkdir(&self, name: &str) -> LfsResult {
                plain(self.fs.create_dir(&path(name)))
            }

            fn remove(&self, name: &str) -> LfsResult {
                plain(self.fs.remove(&path(name)))
            }

            fn rename(&self, from: &str, to: &str) -> LfsResult {
                plain(self.fs.rename(&path(from), &path(to)))
            }
        }
    )*};
}

booted!((), Checked<U240>);
