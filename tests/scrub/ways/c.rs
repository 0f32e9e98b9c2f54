//! eccbd_scrub.h. Each step also checks the counts, and each pass its result.

use super::Outcome::{self, *};
use super::{Booted, Options, Summary, Way};
use crate::common::bindings::*;
use crate::common::{Fs, LfsResult, Shared};
use crate::rig::Rig;
use std::ffi::{CStr, CString};

pub const BUFFER_LEN: usize = 1024;

/// Each outcome, with its number, its count, and the result that it gives a pass.
const OUTCOMES: [(Outcome, u32, Option<usize>, i32); 12] = [
    (Clean, ECCBD_SCRUB_CLEAN, None, 0),
    (Refreshed, ECCBD_SCRUB_REFRESHED, Some(0), 0),
    (Torn, ECCBD_SCRUB_TORN, Some(0), 0),
    (Open, ECCBD_SCRUB_OPEN, Some(1), 0),
    (Stuck, ECCBD_SCRUB_STUCK, Some(1), 0),
    (Erased, ECCBD_SCRUB_ERASED, Some(1), 0),
    (NoSpace, ECCBD_SCRUB_NO_SPACE, Some(2), LFS_ERR_NOSPC),
    (Damaged, ECCBD_SCRUB_DAMAGED, Some(2), LFS_ERR_CORRUPT),
    (Held, ECCBD_SCRUB_HELD, Some(2), LFS_ERR_CORRUPT),
    (PathTooLong, ECCBD_SCRUB_PATH_TOO_LONG, Some(2), LFS_ERR_NAMETOOLONG),
    (Removed, ECCBD_SCRUB_REMOVED, Some(2), LFS_ERR_CORRUPT),
    (Unfinished, ECCBD_SCRUB_UNFINISHED, None, 0),
];

pub struct InC<'a> {
    pub fs: &'a Fs<'a>,
    pub ecc: *mut eccbd_t,
    pub scrub: Shared<eccbd_scrub_t>,
    pub buffer: Shared<[u8; BUFFER_LEN]>,
    pub budget: u32,
    counts: [u32; 3],
    result: i32,
}

pub fn try_boot<T>(rig: &Rig, work: impl FnOnce(&mut InC) -> T) -> LfsResult<T> {
    let run = |fs: &Fs, ecc| {
        let (scrub, buffer) = (Shared::new(Default::default()), Shared::new([0xAA; BUFFER_LEN]));
        work(&mut InC { fs, ecc, scrub, buffer, budget: rig.budget, counts: [0; 3], result: 0 })
    };
    if rig.way == Way::Create {
        let disk = rig.layer();
        return Ok(run(&rig.mounting(|| disk.mount())?, disk.config().context.cast()));
    }
    let firmware = rig.firmware(0);
    let fs = rig.mounting(|| firmware.mount())?;
    // SAFETY: the firmware's state is valid.
    Ok(run(&fs, unsafe { &raw mut (*firmware.as_ptr()).ecc }))
}

pub fn boot<T>(rig: &Rig, work: impl FnOnce(&mut InC) -> T) -> T {
    try_boot(rig, work).expect("it mounts")
}

impl InC<'_> {
    /// `change` may shorten the buffer, or name one that the start refuses.
    pub fn start_with(&mut self, change: impl FnOnce(&mut eccbd_scrub_config)) -> i32 {
        let (buffer, buffer_size) = (self.buffer.as_ptr().cast(), BUFFER_LEN as u32);
        let mut config = eccbd_scrub_config { buffer, buffer_size, ..Default::default() };
        change(&mut config);
        (self.counts, self.result) = ([0; 3], 0);
        // SAFETY: the filesystem is mounted, and we own the rest.
        unsafe { eccbd_scrub_start(self.scrub.as_ptr(), self.fs.as_ptr(), self.ecc, &config) }
    }

    pub fn state(&self) -> eccbd_scrub_t {
        // SAFETY: no step is running.
        unsafe { *self.scrub.as_ptr() }
    }

    pub fn lfs(&self) -> lfs_t {
        // SAFETY: no call is running.
        unsafe { *self.fs.as_ptr() }
    }
}

impl Drop for InC<'_> {
    fn drop(&mut self) {
        // SAFETY: it is zeroed or has been started, and the filesystem is still mounted.
        unsafe { eccbd_scrub_stop(self.scrub.as_ptr()) };
    }
}

impl Booted for InC<'_> {
    fn start(&mut self, options: Options) {
        let flags = u32::from(options.removes_damaged) * ECCBD_SCRUB_REMOVE_DAMAGED;
        assert_eq!(
            self.start_with(|it| (it.threshold, it.flags) = (options.threshold.into(), flags)),
            0
        );
    }

    fn step(&mut self) -> Option<(String, Outcome)> {
        // SAFETY: the pass has been started, and its path is a string in the buffer.
        let (number, path) = unsafe {
            let number = match self.budget {
                0 => eccbd_scrub_step(self.scrub.as_ptr()),
                erases => eccbd_scrub_step_within(self.scrub.as_ptr(), erases),
            };
            (number, CStr::from_ptr(self.state().path).to_string_lossy().into_owned())
        };
        if number <= 0 {
            return (std::mem::replace(&mut self.result, number) != number)
                .then_some((path, Failed(number)));
        }
        let (outcome, _, count, result) =
            OUTCOMES.into_iter().find(|it| it.1 == number as u32).unwrap();
        count.into_iter().for_each(|count| self.counts[count] += 1);
        self.result = if self.result == 0 { result } else { self.result };
        let eccbd_scrub_t { refreshed, skipped, unsaved, .. } = self.state();
        assert_eq!([refreshed, skipped, unsaved], self.counts);
        Some((path, outcome))
    }

    fn lost_offset(&self) -> Option<u32> {
        Some(self.state().lost_offset).filter(|&offset| offset != u32::MAX)
    }

    fn summary(&self) -> Summary {
        // SAFETY: both are nine words.
        unsafe { std::mem::transmute::<eccbd_scrub_summary, Summary>(self.state().summary) }
    }

    fn force_remove(&mut self, path: &str) -> LfsResult {
        let path = CString::new(path).unwrap();
        // SAFETY: the pass has been started.
        match unsafe { eccbd_scrub_remove(self.scrub.as_ptr(), path.as_ptr()) } {
            0 => Ok(()),
            error => Err(error),
        }
    }

    fn read(&self, path: &str) -> LfsResult<Vec<u8>> {
        self.fs.read(path)
    }

    fn write(&self, path: &str, data: &[u8]) -> LfsResult {
        self.fs.write(path, data)
    }

    fn mkdir(&self, path: &str) -> LfsResult {
        self.fs.mkdir(path)
    }

    fn remove(&self, path: &str) -> LfsResult {
        self.fs.remove(path)
    }

    fn rename(&self, from: &str, to: &str) -> LfsResult {
        self.fs.rename(from, to)
    }
}
