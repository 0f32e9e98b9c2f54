//! What the layer tells the application about the medium.

use core::cell::Cell;

/// What an uncorrectable codeword means. A layer with no littlefs over it calls each one `Damage`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum Loss {
    /// A read failed on it.
    Damage,
    /// It lies behind a directory's last commit, as a write that a power cut tore does.
    TornOrLast,
    /// Nothing needed it: the directory's other block or a mirror's other side stood in, or its block
    /// is free.
    UnreadableBlock,
}

/// Which sides of a mirror. The lower has the first half of the device's blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[repr(u32)]
pub enum Sides {
    /// There is no mirror.
    #[default]
    Unmirrored = 0,
    /// The lower alone.
    Lower = 1,
    /// The upper alone.
    Upper = 2,
    /// Both.
    Both = 3,
}

#[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
impl Sides {
    pub(super) const fn one(is_upper: bool) -> Self {
        if is_upper { Self::Upper } else { Self::Lower }
    }
}

/// What happened to a codeword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum EventKind {
    /// A read corrected this many bits.
    Corrected(u32),
    /// A read found more errors than the code corrects.
    Uncorrectable(Loss),
    /// A program was refused because it did not read back within the tolerance.
    VerifyFailed,
    /// A program was refused because it would have built on a unit that has an error.
    AppendRefused,
    /// The event before this one was of that side of a mirror.
    FlawOn(Sides),
    /// A mirror now uses these sides: it has dropped one, or is whole again. The place is 0.
    SidesInUse(Sides),
}

/// Something that the layer met on the medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub struct Event {
    /// The erase block.
    pub block: u32,
    /// The physical offset in the block of the codeword, or of the refused unit.
    pub offset: u32,
    /// What happened.
    pub kind: EventKind,
}

/// Receives the layer's events. `()` ignores them and costs nothing, [`Health`] counts them,
/// any `FnMut(Event)` is called with them, and a pair passes them to both of its halves.
pub trait Observer {
    /// Takes one event.
    fn observe(&mut self, event: Event);
}

impl Observer for () {
    fn observe(&mut self, _event: Event) {}
}

impl<F: FnMut(Event)> Observer for F {
    fn observe(&mut self, event: Event) {
        self(event);
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn observe(&mut self, event: Event) {
        self.0.observe(event);
        self.1.observe(event);
    }
}

/// Counts of events. A codeword counts each time it is read, and counts stop at `u32::MAX`.
///
/// To read them while a filesystem holds the layer, give the layer a `&Cell<Health>`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
// C programs see this as `struct eccbd_health`, so new counters go at the end.
#[repr(C)]
pub struct Health {
    /// Codewords that were corrected.
    pub corrected_codewords: u32,
    /// Bits that were corrected.
    pub corrected_bits: u32,
    /// The most bits corrected in one codeword.
    pub worst_codeword_bits: u32,
    /// Uncorrectable codewords: the sum of the next three.
    pub uncorrectable_codewords: u32,
    /// Those of class [`Loss::Damage`].
    pub damaged: u32,
    /// Those of class [`Loss::TornOrLast`].
    pub torn_or_last: u32,
    /// Those of class [`Loss::UnreadableBlock`].
    pub in_unreadable_blocks: u32,
    /// Programs that were refused, for either reason.
    pub refused_programs: u32,
}

impl Observer for Health {
    fn observe(&mut self, event: Event) {
        let add = |counter: &mut u32, amount: u32| *counter = counter.saturating_add(amount);
        let counter = match event.kind {
            EventKind::Corrected(bits) => {
                add(&mut self.corrected_bits, bits);
                self.worst_codeword_bits = self.worst_codeword_bits.max(bits);
                &mut self.corrected_codewords
            }
            EventKind::Uncorrectable(loss) => {
                add(&mut self.uncorrectable_codewords, 1);
                match loss {
                    Loss::Damage => &mut self.damaged,
                    Loss::TornOrLast => &mut self.torn_or_last,
                    Loss::UnreadableBlock => &mut self.in_unreadable_blocks,
                }
            }
            EventKind::VerifyFailed | EventKind::AppendRefused => &mut self.refused_programs,
            EventKind::FlawOn(_) | EventKind::SidesInUse(_) => return,
        };
        add(counter, 1);
    }
}

impl Observer for &Cell<Health> {
    fn observe(&mut self, event: Event) {
        let mut health = self.get();
        health.observe(event);
        self.set(health);
    }
}
