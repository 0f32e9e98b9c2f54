//! Firmware that mounts a chip through eccbd_nand.h.

use crate::common::bindings::*;
use crate::common::{Disk, ErrorCode, Fs, LfsResult, Shared};
use eccbd::nand::{Chip, Report, Status};
use std::ffi::{CStr, c_int, c_void};
use std::slice;

/// Who corrects, and how many flips in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Bch(u8),
    OnDie(u8),
}

impl Mode {
    pub fn corrects(self) -> u64 {
        let (Self::Bch(t) | Self::OnDie(t)) = self;
        t.into()
    }

    /// Linux's.
    pub fn threshold(self) -> u64 {
        [1, 2, 3, 3, 4, 5, 6, 6][self.corrects() as usize - 1]
    }

    fn config(self) -> eccbd_config {
        let (code, correction) = match self {
            Self::Bch(1) => (&raw const eccbd_bch_1, 0),
            Self::Bch(4) => (&raw const eccbd_bch_4, 0),
            Self::Bch(8) => (&raw const eccbd_bch_8, 0),
            Self::Bch(t) => unimplemented!("bch-{t}"),
            Self::OnDie(t) => (&raw const eccbd_on_die, t.into()),
        };
        eccbd_config { code, correction, ..Default::default() }
    }
}

/// One boot's worth of state. A test may change the three structs before it mounts.
pub struct Firmware<C> {
    pub cfg: lfs_config,
    pub chip: eccbd_nand_chip,
    pub config: eccbd_config,
    nand: Shared<eccbd_nand_t>,
    _owned: (Shared<C>, Vec<u8>),
}

impl<C: Chip<Error: ErrorCode>> Firmware<C> {
    pub fn new(chip: C, mode: Mode) -> Self {
        let (sizes, driver) = (chip.geometry(), Shared::new(chip));
        let mut buffer = vec![0; 2 * sizes.page_len()];
        let chip = eccbd_nand_chip {
            context: driver.as_ptr().cast(),
            read: Some(read::<C>),
            prog: Some(program::<C>),
            erase: Some(erase::<C>),
            page_size: sizes.page_size(),
            spare_size: sizes.spare_size(),
            pages_per_block: sizes.pages_per_block(),
            block_count: sizes.block_count(),
            ..Default::default()
        };
        let config = eccbd_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: buffer.len() as u32,
            ..mode.config()
        };
        let nand = Shared::new(eccbd_nand_t::default());
        Self { cfg: Disk::tuning(), chip, config, nand, _owned: (driver, buffer) }
    }

    /// At most one filesystem may be mounted at a time.
    pub fn mount(&self) -> LfsResult<Fs<'_>> {
        let Self { cfg, chip, config, nand, .. } = self;
        // SAFETY: all that the mount keeps is ours, at a fixed address, and the borrow keeps it.
        unsafe { Fs::mount_by(|lfs| eccbd_nand_mount(nand.as_ptr(), lfs, cfg, chip, config)) }
    }

    pub fn format(&self) -> LfsResult {
        let (Self { cfg, chip, config, nand, .. }, mut lfs) = (self, lfs_t::default());
        // SAFETY: all is valid, and nothing uses `lfs` afterwards.
        match unsafe { eccbd_nand_format(nand.as_ptr(), &mut lfs, cfg, chip, config) } {
            0 => Ok(()),
            error => Err(error),
        }
    }

    #[allow(dead_code, reason = "tests/repair uses it")]
    pub fn repair(&self) -> LfsResult {
        let Self { cfg, chip, config, nand, .. } = self;
        // SAFETY: all is valid.
        match unsafe { eccbd_nand_repair(nand.as_ptr(), cfg, chip, config) } {
            0 => Ok(()),
            error => Err(error),
        }
    }

    /// Formats, then mounts.
    pub fn fresh(&self) -> Fs<'_> {
        self.format().expect("the chip formats");
        self.mount().expect("a fresh filesystem mounts")
    }

    pub fn allow_format(&self) {
        // SAFETY: the state is valid.
        unsafe { eccbd_allow_format(&raw mut (*self.nand.as_ptr()).fs) }
    }

    /// A copy of the mount's state.
    pub fn state(&self) -> eccbd_fs_t {
        // SAFETY: no call is running.
        unsafe { (*self.nand.as_ptr()).fs }
    }

    /// The bad blocks, and the stand-ins that are left.
    pub fn wear(&self) -> [c_int; 2] {
        // SAFETY: the state is valid.
        [eccbd_nand_bad_blocks, eccbd_nand_stand_ins_left].map(|f| unsafe { f(self.nand.as_ptr()) })
    }

    /// One pass with the default threshold. It returns each entry that was not clean.
    pub fn scrub(&self, fs: &Fs) -> LfsResult<Vec<(String, u32)>> {
        let mut buffer = vec![0u8; self.chip.page_size as usize + 64];
        let config = eccbd_scrub_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: buffer.len() as u32,
            ..Default::default()
        };
        let (scrub, mut steps) = (Shared::new(eccbd_scrub_t::default()), Vec::new());
        // SAFETY: `fs` is mounted on this state, and the buffer outlasts the pass.
        unsafe {
            let ecc = &raw mut (*self.nand.as_ptr()).fs.ecc;
            let mut outcome = eccbd_scrub_start(scrub.as_ptr(), fs.as_ptr(), ecc, &config);
            while outcome >= 0 {
                outcome = eccbd_scrub_step(scrub.as_ptr());
                if outcome == 0 {
                    return Ok(steps);
                } else if outcome > ECCBD_SCRUB_CLEAN as c_int {
                    let path = CStr::from_ptr((*scrub.as_ptr()).path).to_string_lossy();
                    steps.push((path.into_owned(), outcome as u32));
                }
            }
            Err(outcome)
        }
    }
}

fn written(status: Result<Status, impl ErrorCode>) -> c_int {
    status.map_or_else(|e| e.code(), |it| if it == Status::Done { 0 } else { LFS_ERR_CORRUPT })
}

unsafe extern "C" fn read<C: Chip<Error: ErrorCode>>(
    chip: *mut c_void,
    block: u32,
    page: u32,
    buffer: *mut c_void,
) -> c_int {
    // SAFETY: the context is the firmware's chip, and the buffer is a whole page.
    let report = unsafe {
        let chip = &mut *chip.cast::<C>();
        let bytes = slice::from_raw_parts_mut(buffer.cast(), chip.geometry().page_len());
        chip.read_page(block, page, bytes)
    };
    match report {
        Ok(Report::Clean) => 0,
        Ok(Report::Corrected(bits)) => bits.into(),
        Ok(Report::Failed) => LFS_ERR_CORRUPT,
        Err(error) => error.code(),
    }
}

unsafe extern "C" fn program<C: Chip<Error: ErrorCode>>(
    chip: *mut c_void,
    block: u32,
    page: u32,
    buffer: *const c_void,
) -> c_int {
    // SAFETY: as in `read`.
    written(unsafe {
        let chip = &mut *chip.cast::<C>();
        let bytes = slice::from_raw_parts(buffer.cast(), chip.geometry().page_len());
        chip.program_page(block, page, bytes)
    })
}

unsafe extern "C" fn erase<C: Chip<Error: ErrorCode>>(chip: *mut c_void, block: u32) -> c_int {
    // SAFETY: the context is the firmware's chip.
    written(unsafe { &mut *chip.cast::<C>() }.erase_block(block))
}
