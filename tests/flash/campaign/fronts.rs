//! The ways in to littlefs: its C functions, and the littlefs2 crate.

use super::faults::Medium;
use super::files::number;
use super::targets::{Cells, Session, Target, block_cycles};
use crate::common::bindings::*;
use crate::common::{Disk, Firmware, LfsResult};
use crate::rig::{scrub, through_c};
use eccbd::adapter::littlefs2_08::{Length, OverDevice, Protected};
use eccbd::{Event, EventKind, LayerConfig, Loss, Observer};
use littlefs2::consts::{U60, U240};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use std::ffi::c_void;

/// What the layer reported during one boot.
#[derive(Default)]
pub struct Reports {
    pub corrected: u64,
    pub uncorrectable: u64,
    pub refused: u64,
    pub damaged_blocks: Vec<u32>,
    /// Pairs that a mount found torn.
    pub torn: u32,
}

impl Observer for &mut Reports {
    fn observe(&mut self, event: Event) {
        match event.kind {
            EventKind::Corrected(_) => self.corrected += 1,
            EventKind::Uncorrectable(loss) => {
                self.uncorrectable += 1;
                self.damaged_blocks.extend((loss == Loss::Damage).then_some(event.block));
            }
            _ => self.refused += 1,
        }
    }
}

unsafe extern "C" fn on_event(reports: *mut c_void, event: *const eccbd_event) {
    // SAFETY: the layer passes a valid event, and the context that `ThroughC` gave it.
    let (reports, event) = unsafe { (&mut *reports.cast::<Reports>(), *event) };
    match event.kind {
        ECCBD_EVENT_CORRECTED => reports.corrected += 1,
        ECCBD_EVENT_VERIFY_FAILED | ECCBD_EVENT_APPEND_REFUSED => reports.refused += 1,
        kind => {
            reports.uncorrectable += 1;
            reports.damaged_blocks.extend((kind == ECCBD_EVENT_DAMAGE).then_some(event.block));
        }
    }
}

pub trait Front: Sync {
    fn name(&self) -> &str;

    /// littlefs's asserts end the process if it writes to a filesystem that has lost a commit.
    /// So a control is checked without a recovery, and renames only within a folder.
    fn is_control(&self) -> bool {
        false
    }

    /// Builds the stack anew, as a reset does. Then mounts for `session`, or formats.
    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports);
}

/// littlefs over `eccbd_create`, writing disk version 2.1.
pub struct ThroughC;

impl Front for ThroughC {
    fn name(&self) -> &str {
        "through C"
    }

    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports) {
        let mut reports = Reports::default();
        let config = c_config(target, &raw mut reports);
        // SAFETY: the code is static, and the disk is gone before `reports` is touched again.
        let disk = unsafe { Disk::through_c(medium, config) }.unwrap();
        (boot_disk(target, disk, session), reports)
    }
}

fn c_config(target: &Target, reports: *mut Reports) -> eccbd_config {
    eccbd_config {
        code_size: (target.code)().codeword_len() as u32,
        unit_size: target.unit_len as u32,
        flags: if target.relocates { ECCBD_VERIFY } else { 0 },
        verify_tolerance: target.relocates.into(),
        on_event: Some(on_event),
        event_context: reports.cast(),
        ..(target.c_code)()
    }
}

/// `eccbd_mount`, with each run's own cache, and in turn with each disk version.
pub struct Mounted;

impl Front for Mounted {
    fn name(&self) -> &str {
        "through eccbd_mount"
    }

    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports) {
        let (mut reports, units) = (Reports::default(), medium.cache_units);
        let disk = Disk::new(medium).with(|lfs| {
            lfs.cache_size = units * target.unit_len as u32;
            lfs.block_cycles = block_cycles(target.relocates) as i32;
            lfs.disk_version = 0x2_0001 - u32::from(units % 3 == 2);
        });
        let mut config = c_config(target, &raw mut reports);
        config.flags |= if target.cells == Cells::NeverErased { ECCBD_FILL_ERASED } else { 0 };
        // SAFETY: the code is static, and the firmware is idle when `reports` is touched again.
        let firmware = unsafe { Firmware::with(disk, config) };
        let outcome = match session {
            Some(session) => firmware.mount().map(|fs| session(&fs)),
            None => firmware.format(),
        };
        reports.torn = firmware.state().findings.torn;
        (outcome, reports)
    }
}

/// littlefs2 on a checked storage in the default layout, with a cache of four units.
pub struct Checked;

impl Front for Checked {
    fn name(&self) -> &str {
        "through littlefs2, checked"
    }

    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports) {
        let (mut reports, medium) =
            (Reports::default(), OverDevice::<_, 4096, 32, -1>::new(medium));
        let storage = Protected::<_, 64, U60, _>::new(medium, (target.code)()).unwrap();
        let mut storage = storage.with_observer(&mut reports).checked::<U240>();
        let outcome = match session {
            Some(session) => {
                storage.check().map_err(|_| LFS_ERR_IO).and_then(|()| mount(&mut storage, session))
            }
            None => storage.format().map_err(|_| LFS_ERR_IO),
        };
        reports.torn = storage.findings().torn;
        (outcome, reports)
    }
}

fn mount(storage: &mut impl Storage, session: Session) -> LfsResult {
    number(Filesystem::mount_and_then(storage, |fs| {
        session(fs);
        Ok(())
    }))
}

/// The littlefs2 crate over its adapter, writing disk version 2.0.
pub struct Littlefs2;

impl Front for Littlefs2 {
    fn name(&self) -> &str {
        "through littlefs2"
    }

    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports) {
        let mut reports = Reports::default();
        ((target.littlefs2)(target, medium, &mut reports, session), reports)
    }
}

/// littlefs over whatever a control builds. It reports nothing.
pub struct Plain(pub &'static str, pub fn(&Target, Medium) -> Disk);

impl Front for Plain {
    fn name(&self) -> &str {
        self.0
    }

    fn is_control(&self) -> bool {
        true
    }

    fn boot(
        &self,
        target: &Target,
        medium: Medium,
        session: Option<Session>,
    ) -> (LfsResult, Reports) {
        (boot_disk(target, self.1(target, medium), session), Reports::default())
    }
}

/// The default layout through C, with a scrub after each mount. No cut falls in the scrub, where
/// most otherwise would.
pub struct Scrubbed;

impl Front for Scrubbed {
    fn name(&self) -> &str {
        "scrubbed at each mount"
    }

    fn is_control(&self) -> bool {
        true
    }

    fn boot(&self, _: &Target, medium: Medium, session: Option<Session>) -> (LfsResult, Reports) {
        let disk = through_c(medium.clone());
        let Some(session) = session else { return (disk.format(), Reports::default()) };
        let outcome = disk.mount().and_then(|fs| {
            medium.flash.restore_power();
            let result = scrub(&fs);
            medium.plan_cut();
            session(&fs);
            if result == 0 { Ok(()) } else { Err(result) }
        });
        (outcome, Reports::default())
    }
}

fn boot_disk(target: &Target, disk: Disk, session: Option<Session>) -> LfsResult {
    let disk = disk.with(|lfs| lfs.block_cycles = block_cycles(target.relocates) as i32);
    match session {
        Some(session) => disk.mount().map(|fs| session(&fs)),
        None => disk.format(),
    }
}

pub fn boot_littlefs2<
    const ERASE: usize,
    const COUNT: usize,
    const CYCLES: isize,
    const UNIT: usize,
    Data: Length,
>(
    target: &Target,
    medium: Medium,
    reports: &mut Reports,
    session: Option<Session>,
) -> LfsResult {
    let medium = OverDevice::<_, ERASE, COUNT, CYCLES>::new(medium);
    let config =
        if target.relocates { LayerConfig::new().with_verify(1) } else { LayerConfig::new() };
    let storage = Protected::<_, UNIT, Data, _>::with_config(medium, (target.code)(), config);
    let mut storage = storage.unwrap().with_observer(reports);
    match session {
        Some(session) => mount(&mut storage, session),
        None => number(Filesystem::format(&mut storage)),
    }
}
