//! The ways in to littlefs: its C functions, and the littlefs2 crate.

use super::faults::Medium;
use super::model::{Node, State};
use super::targets::{Session, Target, block_cycles};
use crate::common::bindings::*;
use crate::common::{Disk, File, Fs, LfsResult};
use crate::rig::{scrub, through_c};
use eccbd::adapter::littlefs2_08::{Length, OverDevice, Protected};
use eccbd::{Event, EventKind, LayerConfig, Loss, Observer};
use littlefs2::driver::Storage;
use littlefs2::fs::{self, Filesystem, OpenOptions};
use littlefs2::path::PathBuf;
use std::ffi::c_void;

const ATTRIBUTE: u8 = b't';

/// What the layer reported during one boot.
#[derive(Default)]
pub struct Reports {
    pub corrected: u64,
    pub uncorrectable: u64,
    pub refused: u64,
    pub damaged_blocks: Vec<u32>,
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
        let config = eccbd_config {
            code_size: (target.code)().codeword_len() as u32,
            unit_size: target.unit_len as u32,
            flags: if target.relocates { ECCBD_VERIFY } else { 0 },
            verify_tolerance: target.relocates.into(),
            on_event: Some(on_event),
            event_context: (&raw mut reports).cast(),
            ..(target.c_code)()
        };
        // SAFETY: the code is static, and the disk is gone before `reports` is touched again.
        let disk = unsafe { Disk::through_c(medium, config) }.unwrap();
        (boot_disk(target, disk, session), reports)
    }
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
    number(match session {
        Some(session) => Filesystem::mount_and_then(&mut storage, |fs| {
            session(fs);
            Ok(())
        }),
        None => Filesystem::format(&mut storage),
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read,
    Replace,
    Append,
}

/// A mounted filesystem.
pub trait Files {
    /// Opens a file for `job`, and closes it.
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult;
    fn mkdir(&self, path: &str) -> LfsResult;
    fn remove(&self, path: &str) -> LfsResult;
    fn rename(&self, from: &str, to: &str) -> LfsResult;
    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult;
    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>>;
    /// Each name in a directory, and whether it is one itself.
    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>>;

    /// Finishes an interrupted rename or removal. Until then littlefs itself, with no layer, can
    /// hide a neighbouring entry. Any attempt to write does it.
    fn recover(&self) -> LfsResult {
        self.remove("nothing")
            .or_else(|error| if error == LFS_ERR_NOENT { Ok(()) } else { Err(error) })
    }

    fn state(&self) -> LfsResult<State> {
        let (mut state, mut folders) = (State::new(), vec![String::new()]);
        while let Some(folder) = folders.pop() {
            for (name, is_dir) in self.list(&format!("/{folder}"))? {
                let path = format!("{folder}{name}");
                let mut node = Node { contents: None, attribute: self.attribute(&path)? };
                if is_dir {
                    folders.push(format!("{path}/"));
                } else {
                    self.with_file(&path, Mode::Read, &mut |file| {
                        file.read_all().map(|contents| node.contents = Some(contents))
                    })?;
                }
                state.insert(path, node);
            }
        }
        Ok(state)
    }
}

type Job<'a> = &'a mut dyn FnMut(&mut dyn Handle) -> LfsResult;

/// An open file.
pub trait Handle {
    fn read_all(&mut self) -> LfsResult<Vec<u8>>;
    fn write(&mut self, data: &[u8]) -> LfsResult;
    fn sync(&mut self) -> LfsResult;
}

impl Files for Fs<'_> {
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult {
        let flags = match mode {
            Mode::Read => LFS_O_RDONLY,
            Mode::Replace => LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC,
            Mode::Append => LFS_O_WRONLY | LFS_O_APPEND,
        };
        let mut file = self.open(path, flags)?;
        if let Err(error) = job(&mut file) {
            file.abandon();
            return Err(error);
        }
        file.close()
    }

    fn mkdir(&self, path: &str) -> LfsResult {
        self.mkdir(path)
    }

    fn remove(&self, path: &str) -> LfsResult {
        self.remove(path)
    }

    fn rename(&self, from: &str, to: &str) -> LfsResult {
        self.rename(from, to)
    }

    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult {
        self.set_attribute(path, ATTRIBUTE, value)
    }

    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>> {
        self.attribute(path, ATTRIBUTE)
    }

    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>> {
        Ok(self.list(path)?.into_iter().map(|entry| (entry.name, entry.is_dir)).collect())
    }
}

impl Handle for File<'_> {
    fn read_all(&mut self) -> LfsResult<Vec<u8>> {
        let mut contents = vec![0; self.size()? as usize];
        self.read(&mut contents).map(|_| contents)
    }

    fn write(&mut self, data: &[u8]) -> LfsResult {
        self.write(data)
    }

    fn sync(&mut self) -> LfsResult {
        self.sync()
    }
}

impl<S: Storage> Files for Filesystem<'_, S> {
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult {
        let mut options = OpenOptions::new();
        match mode {
            Mode::Read => options.read(true),
            Mode::Replace => options.write(true).create(true).truncate(true),
            Mode::Append => options.write(true).append(true),
        };
        number(options.open_and_then(self, &owned(path), |mut file| Ok(job(&mut file))))?
    }

    fn mkdir(&self, path: &str) -> LfsResult {
        number(self.create_dir(&owned(path)))
    }

    fn remove(&self, path: &str) -> LfsResult {
        number(self.remove(&owned(path)))
    }

    fn rename(&self, from: &str, to: &str) -> LfsResult {
        number(self.rename(&owned(from), &owned(to)))
    }

    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult {
        number(self.set_attribute(&owned(path), ATTRIBUTE, value))
    }

    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>> {
        let mut buffer = [0; 64];
        let attribute = number(self.attribute(&owned(path), ATTRIBUTE, &mut buffer))?;
        Ok(attribute.map(|attribute| attribute.data().to_vec()))
    }

    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>> {
        let describe =
            |entry: fs::DirEntry| (entry.file_name().to_string(), entry.file_type().is_dir());
        // The first two entries are `.` and `..`.
        number(self.read_dir_and_then(&owned(path), |dir| {
            dir.skip(2).map(|entry| entry.map(describe)).collect()
        }))
    }
}

impl<S: Storage> Handle for &fs::File<'_, '_, S> {
    fn read_all(&mut self) -> LfsResult<Vec<u8>> {
        let mut contents = vec![0; number(self.len())?];
        number(fs::File::read(self, &mut contents)).map(|_| contents)
    }

    fn write(&mut self, data: &[u8]) -> LfsResult {
        number(fs::File::write(self, data)).map(drop)
    }

    fn sync(&mut self) -> LfsResult {
        number(fs::File::sync(self))
    }
}

fn number<T>(result: littlefs2::io::Result<T>) -> LfsResult<T> {
    result.map_err(|error| error.code())
}

fn owned(path: &str) -> PathBuf {
    path.try_into().unwrap()
}
