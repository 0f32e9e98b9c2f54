//! Firmware on a chip, by each way in to littlefs.

use super::chip::Chip;
use super::files::{Files, number};
use super::firmware::{Firmware as NandFirmware, Mode};
use super::targets::{Cells, Target, block_cycles};
use super::{during, first_seed, pick, trace};
use crate::common::bindings::*;
use crate::common::{Disk, Firmware, Fs, LfsResult, MIRROR};
use eccbd::LayerConfig;
use eccbd::adapter::littlefs2_08::{
    Length, Mirrored, MountError, Outcome, OverDevice, Protected, Scrub,
};
use eccbd::bch::Bch;
use eccbd::nand::{Nand, OnDie};
use eccbd::sim::{Rng, Tear};
use littlefs2::consts::{U60, U120, U2048};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use std::cell::Cell;
use std::ffi::c_int;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

pub type Session<'a> = &'a mut dyn FnMut(&dyn Files);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Front {
    /// littlefs with no eccbd, as a control.
    Plain,
    /// `eccbd_mount`, or `eccbd_nand_mount`.
    Mount,
    /// `lfs_mount` over `eccbd_create`.
    Create,
    /// What the linker puts in place of `lfs_mount`. It has the default layout.
    Wrapper,
    /// littlefs2 over `Protected`.
    Protected,
    /// The same, checked.
    Checked,
}

/// What firmware does as it boots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Mount,
    /// It formats after any failed mount, and mounts again.
    MountOrFormat,
    /// Only `Front::Mount` and `Front::Checked` offer it.
    ReadOnly,
    /// It makes one pass of the scrub before the session. The same two offer it, on NOR.
    Scrub,
}

/// Clones share the chip.
#[derive(Clone)]
pub struct Board {
    pub front: Front,
    pub target: Target,
    pub chip: Chip,
    pub settings: Settings,
    /// The entries that scrubs have called stuck.
    pub stuck: Rc<Cell<u32>>,
}

/// What differs between users of one layout. A front ignores those that it fixes.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub cache_units: u32,
    /// Whether littlefs relocates directories for their wear.
    pub levels_wear: bool,
    pub verifies: bool,
    pub disk_version: u32,
}

impl Board {
    /// A blank chip, and settings, that depend on `seed`.
    pub fn new(front: Front, target: &Target, ages: bool, seed: u64) -> Self {
        let rng = &mut Rng::new(seed);
        let is_littlefs2 = matches!(front, Front::Protected | Front::Checked);
        let settings = Settings {
            cache_units: pick(rng, &[1, 2, 4, 8, 16, 3, 12]),
            levels_wear: if is_littlefs2 { target.erase_size == 1024 } else { rng.chance(0.5) },
            verifies: rng.chance(0.25),
            disk_version: if rng.chance(0.3) || is_littlefs2 { 0x2_0000 } else { 0x2_0001 },
        };
        trace!("{front:?} on {}: {settings:x?}", target.name);
        let chip = Chip::new(target, ages, rng.next_u64());
        Self { front, target: *target, chip, settings, stuck: Rc::default() }
    }

    /// A chip that does not age, under firmware with a cache of four units and no option.
    pub fn usual(front: Front, target: &Target) -> Self {
        let mut board = Self::new(front, target, false, first_seed());
        (board.settings.cache_units, board.settings.verifies) = (4, false);
        board
    }

    /// Mounts for a session whose errors have names.
    pub fn visit<T>(
        &self,
        start: Start,
        session: impl FnOnce(&dyn Files) -> Result<T, String>,
    ) -> Result<T, String> {
        during("the mount", self.boot(start, session))?
    }

    /// The same firmware on a separate chip in the same state.
    pub fn fork(&self) -> Self {
        Self { chip: self.chip.fork(), stuck: Rc::default(), ..*self }
    }

    /// For each write that the next mount makes, a fork whose mount was cut there, with its power back.
    pub fn cut_mounts(&self, tear: Tear) -> impl Iterator<Item = (u64, Self)> {
        let whole = self.fork();
        whole.boot(Start::Mount, |_| ()).unwrap();
        let writes = whole.chip.writes() - self.chip.writes();
        assert!(writes > 0, "the mount writes nothing");
        (0..writes).map(move |at| {
            let board = self.fork();
            board.chip.cut_power_after(at, tear);
            _ = board.boot(Start::Mount, |_| ());
            board.chip.restore_power();
            (at, board)
        })
    }

    /// Builds the stack anew, as a reset does, and mounts for `session`. An error is the mount's.
    pub fn boot<T>(&self, start: Start, session: impl FnOnce(&dyn Files) -> T) -> LfsResult<T> {
        let (mut session, mut value) = (Some(session), None);
        let session: Session = &mut |fs| value = session.take().map(|session| session(fs));
        match self.front {
            Front::Protected | Front::Checked => {
                self.target.littlefs2.expect("littlefs2 serves this target")(self, start, session)
            }
            _ => self.boot_c(start, &mut |fs| session(fs)),
        }?;
        Ok(value.expect("a mount that succeeds runs its session"))
    }

    /// The same, for the fronts in C.
    pub fn boot_c(&self, start: Start, session: &mut dyn FnMut(&Fs)) -> LfsResult {
        // Each of these has its own `mount` and `format`.
        macro_rules! run {
            ($it:expr) => {{
                let it = $it;
                start.follow(|| it.mount().map(|fs| session(&fs)), || it.format())
            }};
        }
        let flags = if start == Start::ReadOnly { ECCBD_READ_ONLY } else { 0 };
        if let (Chip::Nand(chip), Cells::Nand(mode)) = (&self.chip, self.target.cells) {
            let mut firmware = NandFirmware::new(chip.clone(), mode);
            self.tune(&mut firmware.cfg);
            firmware.config.flags |= flags;
            return run!(firmware);
        }
        match self.front {
            Front::Mount if start == Start::Scrub => {
                let firmware = self.firmware(flags);
                let fs = firmware.mount()?;
                _ = firmware.scrub(&fs, 0, |it| {
                    self.stuck.update(|count| count + u32::from(it == ECCBD_SCRUB_STUCK))
                });
                session(&fs);
                Ok(())
            }
            Front::Mount => run!(self.firmware(flags)),
            Front::Wrapper => wrapped(&self.driver(), start, session),
            Front::Create => {
                // SAFETY: the configuration points only to what lasts as long as the thread.
                let disk = unsafe { Disk::through_c(self.chip.nor().clone(), self.config(0)) };
                run!(disk.unwrap().with(|lfs| self.tune(lfs)))
            }
            // Its cache is one program, so that a cut tears no unit that holds an earlier commit.
            _ => run!(self.driver().with(|lfs| {
                let unit_len = self.target.unit_len;
                (lfs.prog_size, lfs.cache_size) = (unit_len, unit_len);
            })),
        }
    }

    /// `eccbd_mount` on this board's NOR flash.
    pub fn firmware(&self, mut flags: u32) -> Firmware {
        if self.target.cells == Cells::NeverErased {
            flags |= ECCBD_FILL_ERASED;
        }
        // SAFETY: the configuration points only to what lasts as long as the thread.
        unsafe { Firmware::with(self.driver(), self.config(flags)) }
    }

    /// Each directory's path, with a leading slash, and its pairs. It leaves the chip as it is.
    pub fn directories(&self) -> LfsResult<Vec<(String, Vec<[u32; 2]>)>> {
        let (twin, mut found) = (Self { front: Front::Mount, ..self.fork() }, Err(0));
        twin.chip.restore_power();
        twin.boot_c(Start::ReadOnly, &mut |fs| {
            // It reads no file, since this cache may be too short for what littlefs2 has kept inline.
            let (mut all, mut next) = (vec![("/".to_owned(), Vec::new())], 0);
            found = (|| {
                while let Some((path, _)) = all.get(next).cloned() {
                    all[next].1 = fs.pairs_of(&path)?;
                    let folders = fs.list(&path)?.into_iter().filter(|it| it.is_dir);
                    let parent = path.trim_end_matches('/');
                    all.extend(folders.map(|it| (format!("{parent}/{}", it.name), Vec::new())));
                    next += 1;
                }
                all.sort();
                Ok(all)
            })();
        })?;
        found
    }

    /// The sides of a mirror that a mount would use. It leaves the chip as it is.
    pub fn sides(&self) -> u32 {
        let firmware = self.fork().firmware(ECCBD_READ_ONLY);
        _ = firmware.mount();
        firmware.state().ecc.mirror.sides
    }

    /// The pairs of all directories, and the superblock's.
    pub fn pairs(&self) -> LfsResult<Vec<[u32; 2]>> {
        let mut pairs: Vec<_> = self.directories()?.into_iter().flat_map(|it| it.1).collect();
        if !pairs.iter().any(|pair| pair.contains(&0)) {
            pairs.push([0, 1]);
        }
        Ok(pairs)
    }

    fn driver(&self) -> Disk {
        Disk::new(self.chip.nor().clone()).with(|lfs| {
            self.tune(lfs);
            lfs.cache_size = self.settings.cache_units * self.target.unit_len;
            if self.front == Front::Wrapper {
                lfs.cache_size = lfs.cache_size.min(512);
            }
        })
    }

    fn tune(&self, lfs: &mut lfs_config) {
        lfs.block_cycles = block_cycles(self.settings.levels_wear) as i32;
        lfs.disk_version = self.settings.disk_version;
    }

    fn config(&self, flags: u32) -> eccbd_config {
        let verifies = self.settings.verifies;
        eccbd_config {
            code_size: self.chip.nor().codeword_len() as u32,
            unit_size: self.target.unit_len,
            flags: flags | if verifies { ECCBD_VERIFY } else { 0 },
            verify_tolerance: verifies.into(),
            mirror: if self.target.is_mirrored { MIRROR } else { std::ptr::null() },
            ..(self.target.c_code)()
        }
    }
}

impl Start {
    fn follow(
        self,
        mut mount: impl FnMut() -> LfsResult,
        format: impl FnOnce() -> LfsResult,
    ) -> LfsResult {
        match mount() {
            Err(_) if self == Self::MountOrFormat => format().and_then(|()| mount()),
            mounted => mounted,
        }
    }
}

unsafe extern "C" {
    fn __wrap_lfs_mount(lfs: *mut lfs_t, cfg: *const lfs_config) -> c_int;
    fn __wrap_lfs_format(lfs: *mut lfs_t, cfg: *const lfs_config) -> c_int;
    fn __wrap_lfs_unmount(lfs: *mut lfs_t) -> c_int;
}

/// What `--wrap=lfs_unmount` would supply.
#[unsafe(no_mangle)]
unsafe extern "C" fn __real_lfs_unmount(lfs: *mut lfs_t) -> c_int {
    // SAFETY: the wrapper passes on a mounted filesystem.
    unsafe { lfs_unmount(lfs) }
}

fn wrapped(disk: &Disk, start: Start, session: &mut dyn FnMut(&Fs)) -> LfsResult {
    // The wrapper's slots are few, and static.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let mut lfs = lfs_t::default();
    start.follow(
        // SAFETY: the disk outlives the filesystem, which is unmounted once.
        || unsafe {
            let fs = Fs::mount_by(|lfs| __wrap_lfs_mount(lfs, disk.config()))?;
            session(&fs);
            fs.unmount_by(|lfs| assert_eq!(__wrap_lfs_unmount(lfs), 0));
            Ok(())
        },
        // SAFETY: both are valid, and nothing uses `lfs` afterwards.
        || match unsafe { __wrap_lfs_format(&mut lfs, disk.config()) } {
            0 => Ok(()),
            error => Err(error),
        },
    )
}

fn mount(storage: &mut impl Storage, session: Session) -> LfsResult {
    number(Filesystem::mount_and_then(storage, |fs| {
        session(fs);
        Ok(())
    }))
}

fn refusal(error: MountError) -> c_int {
    trace!("  {error}");
    LFS_ERR_IO
}

/// Boots littlefs2 on a `Protected`, which it first checks if that is the board's front.
macro_rules! boot_littlefs2 {
    ($board:ident, $start:ident, $session:ident, $storage:expr, $cache:ty) => {{
        let mut storage = $storage.unwrap();
        let may_format = $start == Start::MountOrFormat;
        if $board.front == Front::Protected {
            return match mount(&mut storage, $session) {
                Err(_) if may_format => number(Filesystem::format(&mut storage))
                    .and_then(|()| mount(&mut storage, $session)),
                mounted => mounted,
            };
        }
        let mut storage = storage.checked::<$cache>();
        if $start == Start::ReadOnly {
            storage = storage.read_only();
        }
        match storage.check() {
            Err(_) if may_format => storage.format(),
            checked => checked,
        }
        .map_err(refusal)?;
        if $start == Start::Scrub {
            let (mut allocation, mut scrub) = (Filesystem::allocate(), Scrub::new());
            let mut fs = number(Filesystem::mount(&mut allocation, &mut storage))?;
            while let Some(step) = scrub.step(&mut fs) {
                $board.stuck.update(|count| count + u32::from(step.outcome == Outcome::Stuck));
            }
        }
        mount(&mut storage, $session)
    }};
}

pub fn nor_littlefs2<
    const ERASE: usize,
    const COUNT: usize,
    const CYCLES: isize,
    const UNIT: usize,
    Data: Length,
    Cache: Length,
>(
    board: &Board,
    start: Start,
    session: Session,
) -> LfsResult {
    let medium = OverDevice::<_, ERASE, COUNT, CYCLES>::new(board.chip.nor().clone());
    let config = LayerConfig::new();
    let config = if board.settings.verifies { config.with_verify(1) } else { config };
    let storage = Protected::<_, UNIT, Data, _>::with_config(medium, (board.target.code)(), config);
    boot_littlefs2!(board, start, session, storage, Cache)
}

/// For twice the blocks of `SMALL_NOR`.
pub fn mirrored_littlefs2(board: &Board, start: Start, session: Session) -> LfsResult {
    let chips = OverDevice::<_, 1024, 194, { block_cycles(true) }>::new(board.chip.nor().clone());
    let storage =
        Protected::<_, 64, U60, _>::new(Mirrored::<_, 64>::new(chips), (board.target.code)());
    boot_littlefs2!(board, start, session, storage, U120)
}

/// For 100 blocks of eight pages, of which the reserve leaves 93.
pub fn nand_littlefs2(board: &Board, start: Start, session: Session) -> LfsResult {
    let Chip::Nand(chip) = &board.chip else { panic!("this needs NAND flash") };
    macro_rules! boot {
        ($code:expr, $unit:literal) => {{
            let nand = Nand::new(chip.clone(), $code, vec![0; 2112]).unwrap();
            let medium = OverDevice::<_, { 8 * $unit }, 93, -1>::new(nand);
            let storage = Protected::<_, $unit, U2048, _>::new(medium, $code);
            boot_littlefs2!(board, start, session, storage, U2048)
        }};
    }
    match board.target.cells {
        Cells::Nand(Mode::Bch(4)) => boot!(Bch::new::<4>(), 2092),
        Cells::Nand(Mode::OnDie(t)) => boot!(OnDie::new(t.into()).unwrap(), 2052),
        cells => unimplemented!("{cells:?}"),
    }
}
