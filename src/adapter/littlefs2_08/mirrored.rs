//! The mirror, as a medium.

use super::medium::{Medium, Parts};
use crate::adapter::unit::Buffer;
use crate::layer::mirror::{self, Mirror, MirrorState};
use crate::{ConfigError, Error};
use littlefs2::io;

/// Stores every block in both halves of the medium `M`, which may be two chips. littlefs gets one
/// half, less a block. `UNIT_LEN` is that of the [`Protected`](super::Protected) over it.
///
/// A side that dies is dropped, and a [`Scrub`](super::Scrub) rebuilds it once it answers again.
///
/// ```
/// use eccbd::adapter::littlefs2_08::{Mirrored, OverDevice, Protected};
/// use eccbd::{CodeConfig, Ram, Sides, crc::{CRC32_HD6, Crc}};
/// use littlefs2::{consts::U60, fs::Filesystem, path};
///
/// let chips = OverDevice::<_, 4096, 16>::new(Ram::new([0xFF; 65536], 4096)?);
/// let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
/// let mut storage = Protected::<_, 64, U60>::new(Mirrored::<_, 64>::new(chips), code)?.checked::<U60>();
/// storage.format()?;
/// Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("log"), b"launch")).unwrap();
///
/// storage.device_mut().bytes_mut()[..32768].fill(0);
/// storage.check()?;
/// let log = Filesystem::mount_and_then(&mut storage, |fs| fs.read::<8>(path!("log"))).unwrap();
/// assert_eq!((&log[..], storage.mirror().sides), (&b"launch"[..], Sides::Upper));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Mirrored<M, const UNIT_LEN: usize>(M);

impl<M: Medium, const UNIT_LEN: usize> Mirrored<M, UNIT_LEN> {
    /// Mirrors all of `medium`, which must have at least six blocks.
    pub const fn new(medium: M) -> Self {
        Self(medium)
    }
}

impl<M: Medium, const UNIT_LEN: usize> Medium for Mirrored<M, UNIT_LEN> {
    type Inner = M::Inner;
    type Error = Error<<M as Medium>::Error>;
}

impl<M: Medium, const UNIT_LEN: usize> Parts<M::Inner, Error<<M as Medium>::Error>>
    for Mirrored<M, UNIT_LEN>
{
    const READ_SIZE: usize = M::READ_SIZE;
    const PROGRAM_SIZE: usize = M::PROGRAM_SIZE;
    const ERASE_SIZE: usize = M::ERASE_SIZE;
    const BLOCK_COUNT: usize = {
        assert!(M::BLOCK_COUNT >= 6, "a mirror needs a BLOCK_COUNT of at least 6");
        M::BLOCK_COUNT / 2 - 1
    };
    const BLOCK_CYCLES: isize = M::BLOCK_CYCLES;
    const ERASES_TO_ONES: bool = M::ERASES_TO_ONES;
    const MIRRORED_UNIT_LEN: Option<usize> = Some(UNIT_LEN);
    type Lookahead = M::Lookahead;
    type Device = Mirror<M::Device, Buffer<UNIT_LEN>>;

    fn open(self) -> Result<Self::Device, ConfigError> {
        Mirror::new(self.0.open()?, M::BLOCK_COUNT as u32, Buffer([0; UNIT_LEN]))
    }

    fn inner(mirror: &Self::Device) -> &M::Inner {
        M::inner(mirror.device())
    }

    fn inner_mut(mirror: &mut Self::Device) -> &mut M::Inner {
        M::inner_mut(mirror.device_mut())
    }

    fn into_inner(mirror: Self::Device) -> M::Inner {
        M::into_inner(mirror.into_device())
    }

    fn translate(error: &<Self as Medium>::Error) -> io::Error {
        match error {
            Error::Device(error) => M::translate(error),
            Error::Uncorrectable | Error::Refused => io::Error::CORRUPTION,
            _ => io::Error::INVALID,
        }
    }

    fn mirror(
        mirror: &mut Self::Device,
    ) -> Option<&mut dyn mirror::Mirrored<<Self as Medium>::Error>> {
        Some(mirror)
    }

    fn mirror_state(mirror: &Self::Device) -> MirrorState {
        mirror::Mirrored::state(mirror)
    }
}
