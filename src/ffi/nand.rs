//! What eccbd_nand.c needs: a [`Nand`] over a driver written in C.

use super::codec::{CodeDescriptor, Codec, Kind};
use super::config::{Config, zeroed};
use super::rule::{Refusal, Rule};
use super::{ERR_CORRUPT, ERR_INVAL, ERR_IO, fits};
use crate::bch;
use crate::code::{Blank, Code, CodeConfig};
use crate::device::Device;
use crate::error::{ConfigError, Error};
use crate::nand::{Chip, ChipGeometry, Nand, OnDie, PageCode, Report, Status};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::{ptr, slice};

const LINUX: u32 = 1;

/// The mount's flag for media that can be overwritten.
const FILL_ERASED: u32 = 64;

type Read = unsafe extern "C" fn(*mut c_void, u32, u32, *mut c_void) -> c_int;
type Prog = unsafe extern "C" fn(*mut c_void, u32, u32, *const c_void) -> c_int;
type Erase = unsafe extern "C" fn(*mut c_void, u32) -> c_int;

/// `struct eccbd_nand_chip`.
#[repr(C)]
pub(super) struct Callbacks {
    pub(super) context: *mut c_void,
    pub(super) read: Option<Read>,
    pub(super) prog: Option<Prog>,
    pub(super) erase: Option<Erase>,
    pub(super) page_size: u32,
    pub(super) spare_size: u32,
    pub(super) pages_per_block: u32,
    pub(super) block_count: u32,
    pub(super) flags: u32,
    pub(super) read_raw: Option<Read>,
}

/// Its callbacks keep the header's contract for as long as it lives.
struct Driver {
    context: *mut c_void,
    read: Read,
    read_raw: Read,
    prog: Option<Prog>,
    erase: Option<Erase>,
    geometry: ChipGeometry,
}

/// A positive number may be a status register, or another library's error. It is no success.
fn written(status: c_int) -> Result<Status, c_int> {
    match status {
        0 => Ok(Status::Done),
        ERR_CORRUPT => Ok(Status::Failed),
        ..0 => Err(status),
        _ => Err(ERR_IO),
    }
}

impl Chip for Driver {
    type Error = c_int;

    fn geometry(&self) -> ChipGeometry {
        self.geometry
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, c_int> {
        // SAFETY: the callbacks are sound, and the buffer is a whole page.
        match unsafe { (self.read)(self.context, block, page, bytes.as_mut_ptr().cast()) } {
            0 => Ok(Report::Clean),
            ERR_CORRUPT => Ok(Report::Failed),
            error @ ..0 => Err(error),
            bits => Ok(Report::Corrected(bits.min(u8::MAX.into()) as u8)),
        }
    }

    fn read_raw_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<(), c_int> {
        Self { read: self.read_raw, ..*self }.read_page(block, page, bytes).map(drop)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, c_int> {
        let prog = self.prog.ok_or(ERR_INVAL)?;
        // SAFETY: as in `read_page`.
        written(unsafe { prog(self.context, block, page, bytes.as_ptr().cast()) })
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, c_int> {
        let erase = self.erase.ok_or(ERR_INVAL)?;
        // SAFETY: the callbacks are sound.
        written(unsafe { erase(self.context, block) })
    }
}

/// Only for a codec of a NAND code.
impl PageCode for Codec {
    fn remainder_len(&self) -> usize {
        // BCH has at least two check bytes. One is the place of a chip's report.
        if self.check_len() == 1 { 0 } else { bch::remainder_len(self.guarantee().distance / 2) }
    }
}

type CNand = Nand<Driver, Codec, &'static mut [u8]>;

const _: () = assert!(fits::<CNand, [u64; 96]>());

/// It protects nothing but over a [`Nand`], which knows it by its address.
#[unsafe(no_mangle)]
static eccbd_on_die: CodeDescriptor =
    CodeDescriptor { create: |_, _, _| Err(Rule::Nand.into()), kind: Kind::Other };

#[unsafe(no_mangle)]
static eccbd_private_nand_code: CodeDescriptor =
    CodeDescriptor { create: copy_code, kind: Kind::Other };

/// # Safety
/// The engine's context is a device that no call is using.
unsafe fn copy_code(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    _: CodeConfig,
) -> Result<(), Refusal> {
    // SAFETY: the shim alone names this code, and sets that context.
    place.write(unsafe { &*config.engine_context.cast::<CNand>() }.code().clone());
    Ok(())
}

/// `struct eccbd_private_nand_sizes`.
#[derive(Default)]
#[repr(C)]
struct Sizes {
    rule: u32,
    hint: u32,
    unit_size: u32,
    block_count: u32,
    routine_bits: u32,
}

/// # Safety
/// The pointers in `config` are as eccbd.h requires.
#[inline(always)]
unsafe fn code(config: &Config, has_crc: bool) -> Result<Codec, Refusal> {
    let (mut place, choices) = (MaybeUninit::uninit(), config.code_config()?);
    if ptr::eq(config.code.cast(), &raw const eccbd_on_die) {
        let code = OnDie::new(choices.correction.unwrap_or(0)).map_err(|_| Rule::Nand)?;
        if choices.blank != Blank::Ones || config.code_size | config.check_size != 0 {
            return Err(Rule::Option.into());
        }
        Codec::install(&mut place, code);
    } else {
        // SAFETY: `code` is null or a descriptor.
        let descriptor = unsafe { config.code.cast::<CodeDescriptor>().as_ref() };
        let Kind::Bch = descriptor.ok_or(Rule::Pointer)?.kind else {
            return Err(Rule::Nand.into());
        };
        // SAFETY: the caller vouches for the pointers.
        let check_size = unsafe { Codec::create(&mut place, config) }?.remainder_len() as u32;
        if !has_crc {
            // SAFETY: likewise.
            unsafe { Codec::create(&mut place, &Config { check_size, ..*config }) }?;
        }
    }
    // SAFETY: each branch has installed a code.
    Ok(unsafe { place.assume_init() })
}

/// # Safety
/// The pointers in `chip` and `config` are as the headers require.
#[inline(always)]
unsafe fn create(chip: &Callbacks, config: &Config) -> Result<CNand, Refusal> {
    let Callbacks { context, prog, erase, page_size, spare_size, flags, .. } = *chip;
    let read = chip.read.filter(|_| !config.buffer.is_null()).ok_or(Rule::Pointer)?;
    if flags & !LINUX != 0 || config.flags & FILL_ERASED != 0 {
        return Err(Rule::Option.into());
    }
    let geometry = ChipGeometry::new(page_size, spare_size, chip.pages_per_block, chip.block_count)
        .map_err(|_| Rule::Nand)?;
    let needed = 2 * geometry.page_len() as u32;
    if config.buffer_size < needed {
        return Err(Refusal { rule: Rule::Buffer, hint: needed });
    }
    let is_ours = flags & LINUX == 0;
    // SAFETY: the header requires that the buffer outlive the device. The layer gets the rest.
    let (code, buffer) =
        unsafe { (code(config, is_ours)?, zeroed(config.buffer, geometry.page_len())) };
    let driver =
        Driver { context, read, read_raw: chip.read_raw.unwrap_or(read), prog, erase, geometry };
    Nand::build(driver, code, buffer, is_ours).map_err(|error| match error {
        ConfigError::Spare { needed, .. } => Refusal { rule: Rule::Nand, hint: needed },
        _ => Rule::Nand.into(),
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_nand_create(
    device: &mut MaybeUninit<CNand>,
    chip: Option<&Callbacks>,
    config: Option<&Config>,
    sizes: &mut Sizes,
) {
    let given = chip.zip(config).ok_or(Rule::Pointer.into());
    // SAFETY: the header requires valid pointers.
    let created = given.and_then(|(chip, config)| unsafe { create(chip, config) });
    *sizes = match created.map(|created| &*device.write(created)) {
        Ok(device) => Sizes {
            unit_size: device.geometry().read_size(),
            block_count: device.geometry().block_count(),
            routine_bits: device.code().guarantee().routine_bits().into(),
            ..Sizes::default()
        },
        Err(Refusal { rule, hint }) => Sizes { rule: rule as u32, hint, ..Sizes::default() },
    };
}

/// littlefs must not take a lost table for the end of a log.
fn number(error: Error<c_int>) -> c_int {
    match error {
        Error::Device(error) => error,
        Error::Refused => ERR_CORRUPT,
        Error::Uncorrectable => ERR_IO,
        _ => ERR_INVAL,
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_nand_read(
    device: &mut CNand,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    size: u32,
) -> c_int {
    // SAFETY: the layer passes its scratch, which is set and has that size.
    let data = unsafe { slice::from_raw_parts_mut(buffer.cast(), size as usize) };
    device.read(block, offset, data).map_or_else(number, |()| 0)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_nand_prog(
    device: &mut CNand,
    block: u32,
    offset: u32,
    buffer: *const c_void,
    size: u32,
) -> c_int {
    // SAFETY: as in `eccbd_private_nand_read`.
    let data = unsafe { slice::from_raw_parts(buffer.cast(), size as usize) };
    device.program(block, offset, data).map_or_else(number, |()| 0)
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_private_nand_erase(device: &mut CNand, block: u32) -> c_int {
    device.erase(block).map_or_else(number, |()| 0)
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_private_nand_is_lost(device: &CNand) -> bool {
    device.is_lost()
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_private_nand_start_afresh(device: &mut CNand) -> c_int {
    device.start_afresh().map_or_else(number, |()| 0)
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_private_nand_count(device: &mut CNand, of_stand_ins: bool) -> c_int {
    let count = match of_stand_ins {
        true => device.stand_ins_left(),
        false => device.bad_blocks().map(|blocks| blocks.count() as u32),
    };
    count.map_or_else(number, |count| count as c_int)
}
