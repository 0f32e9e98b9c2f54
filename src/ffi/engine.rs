//! The engines of eccbd_crc.h.

use super::codec::{CodeDescriptor, Codec, EngineDescriptor, Kind};
use super::config::Config;
use super::preset::preset_of;
use super::rule::{Refusal, Rule};
use crate::code::CodeConfig;
use crate::crc::{Algorithm, Crc, Engine, Registers, Routine, Stm32Fixed, Stm32Programmable};
use core::ffi::c_void;
use core::mem::MaybeUninit;

/// Computes a remainder. A set-up that can't work gives `None`.
///
/// # Safety
/// The context is not null, and is what the header asks for with this engine.
type Remainder = unsafe fn(*mut c_void, &Algorithm, &[u8]) -> Option<u64>;

#[repr(C)]
struct Descriptor {
    engine: EngineDescriptor,
    remainder: Remainder,
}

/// The engine that a configuration names.
pub(super) struct Chosen {
    remainder: Remainder,
    context: *mut c_void,
    algorithm: &'static Algorithm,
}

impl Chosen {
    /// # Safety
    /// `config.engine` is not null, and `config.engine_context` is null or suits it.
    pub(super) unsafe fn new(
        config: &Config,
        algorithm: &'static Algorithm,
    ) -> Result<Self, Refusal> {
        if config.engine_context.is_null() {
            return Err(Rule::Pointer.into());
        }
        // SAFETY: every engine that we export is a `Descriptor`.
        let remainder = unsafe { (*config.engine.cast::<Descriptor>()).remainder };
        Ok(Self { remainder, context: config.engine_context, algorithm })
    }
}

impl Engine for Chosen {
    fn remainder(&mut self, data: &[u8]) -> u64 {
        // SAFETY: `new` requires a context that suits the function.
        let remainder = unsafe { (self.remainder)(self.context, self.algorithm, data) };
        // A constant fails the comparison with software, so creation refuses the engine.
        remainder.unwrap_or(0)
    }
}

/// # Safety
/// As for any `Create`, and `config.engine` is not null.
unsafe fn create(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    // SAFETY: `code` is a descriptor of the kind that it states, and `engine` is not null.
    unsafe {
        let code = &*config.code.cast::<CodeDescriptor>();
        match code.kind {
            Kind::Preset => {
                let preset = preset_of(config);
                let engine = Chosen::new(config, preset.algorithm())?;
                Codec::install(place, Crc::new(preset, code_config)?.with_engine(engine)?);
                Ok(())
            }
            // It looks for the engine itself, so that an engine does not link it.
            Kind::AnyCrc => (code.create)(place, config, code_config),
            Kind::Other | Kind::Bch => Err(Rule::Engine.into()),
        }
    }
}

/// A peripheral at this base address.
struct Mapped(*mut c_void);

impl Registers for Mapped {
    fn read(&mut self, offset: usize) -> u32 {
        // SAFETY: the header requires a CRC unit's base address, and it has this register.
        unsafe { self.0.wrapping_byte_add(offset).cast::<u32>().read_volatile() }
    }

    fn write(&mut self, offset: usize, value: u32) {
        // SAFETY: as in `read`.
        unsafe { self.0.wrapping_byte_add(offset).cast::<u32>().write_volatile(value) }
    }
}

unsafe fn stm32_fixed(base: *mut c_void, algorithm: &Algorithm, data: &[u8]) -> Option<u64> {
    Some(Stm32Fixed::new(Mapped(base), algorithm).remainder(data))
}

unsafe fn stm32_programmable(base: *mut c_void, algorithm: &Algorithm, data: &[u8]) -> Option<u64> {
    Some(Stm32Programmable::new(Mapped(base), algorithm).ok()?.remainder(data))
}

/// `struct eccbd_routine`.
#[repr(C)]
pub(super) struct CRoutine {
    pub(super) update: Option<unsafe extern "C" fn(u32, *const u8, u32) -> u32>,
}

unsafe fn routine<const INVERTS: bool>(
    context: *mut c_void,
    algorithm: &Algorithm,
    data: &[u8],
) -> Option<u64> {
    // SAFETY: the header requires this struct as the context.
    let update = unsafe { (*context.cast::<CRoutine>()).update }?;
    // SAFETY: the routine reads that many bytes.
    let call = |crc, data: &[u8]| unsafe { update(crc, data.as_ptr(), data.len() as u32) };
    let mut routine = if INVERTS { Routine::inverting(call) } else { Routine::plain(call) };
    // A narrower routine leaves the upper bits inverted.
    Some(routine.remainder(data) & u64::MAX >> (64 - algorithm.polynomial().width()))
}

/// `struct eccbd_hook`.
#[repr(C)]
pub(super) struct CHook {
    pub(super) remainder: Option<unsafe extern "C" fn(*mut c_void, *const u8, u32) -> u64>,
    pub(super) context: *mut c_void,
}

unsafe fn hook(context: *mut c_void, _: &Algorithm, data: &[u8]) -> Option<u64> {
    // SAFETY: the header requires this struct as the context, and its function reads that many
    // bytes.
    unsafe {
        let hook = &*context.cast::<CHook>();
        Some(hook.remainder?(hook.context, data.as_ptr(), data.len() as u32))
    }
}

macro_rules! export {
    ($($name:ident: $remainder:expr,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: Descriptor =
            Descriptor { engine: EngineDescriptor { create }, remainder: $remainder };
    )*};
}

export! {
    eccbd_stm32_fixed: stm32_fixed,
    eccbd_stm32_programmable: stm32_programmable,
    eccbd_inverting_routine: routine::<true>,
    eccbd_plain_routine: routine::<false>,
    eccbd_hook_engine: hook,
}
