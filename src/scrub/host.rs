//! The few things that only littlefs can do, or that need its handles.

use crate::device::Device;
use crate::layer::loader::Loader;
use crate::littlefs::Pair;
use crate::mount::{Guard, Medium};

/// littlefs's numbers for its errors.
pub(super) const ERR_CORRUPT: i32 = -84;
pub(super) const ERR_NOSPC: i32 = -28;

/// What a scrub asks of littlefs. Each path ends at a NUL.
#[derive(Clone, Copy, Debug)]
#[allow(dead_code, reason = "each host needs only some of the fields")]
pub(crate) enum Action<'a> {
    /// Finish what a power cut interrupted, and otherwise read and write nothing.
    MakeConsistent,
    /// Answer 1 if a handle has seen another state of this pair.
    IsSeenOtherwise(&'a Pair),
    /// Commit to the pair that holds this entry, and change nothing.
    Touch(&'a [u8]),
    /// Answer 1 if the application has a handle on this id of this pair, or on this last block.
    IsOpen([u32; 2], u16, u32),
    /// Begin to write this file over itself, from this position.
    BeginCopy(&'a [u8], u32),
    /// Answer 1 if that is still under way, and the file has kept its place.
    IsCopying,
    Write(&'a [u8]),
    /// Copy the rest of this file, and commit.
    FinishCopy(&'a [u8]),
    /// Commit nothing of it, if it has begun.
    DropCopy,
    Remove(&'a [u8]),
}

/// A mounted littlefs. While it acts, its transfers go through a [`Medium`].
pub(crate) trait Host {
    type Layer: Loader;
    /// Whether a copy lasts from one action to the next. If not, it takes one byte, and littlefs
    /// copies the rest when it commits.
    const KEEPS_COPY_OPEN: bool;

    fn parts(&mut self) -> (&mut Self::Layer, &mut Guard);

    /// littlefs's number for an error of the layer.
    fn explain(&mut self, error: <Self::Layer as Device>::Error) -> i32;

    /// Returns littlefs's error, or else the answer or 0.
    fn act(&mut self, action: Action<'_>) -> i32;

    fn guard(&mut self) -> &mut Guard {
        self.parts().1
    }

    /// What `work` returns, unless the driver failed.
    #[inline]
    fn on_medium<T>(
        &mut self,
        work: impl FnOnce(&mut Medium<'_, Self::Layer>) -> T,
    ) -> Result<T, i32> {
        let (layer, guard) = self.parts();
        let mut medium = Medium::new(layer, guard);
        let value = work(&mut medium);
        medium.finish(value).map_err(|error| self.explain(error))
    }
}
