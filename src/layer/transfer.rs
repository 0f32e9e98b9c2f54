//! Reads, programs and erases, written once for blocking and for async devices.

/// Defines the layer's transfers in a module that has its own `Device` trait in scope.
/// `$async` and `$await` are empty for a blocking device.
macro_rules! transfers {
    ([$($async:tt)?] [$($await:tt)*]) => {
        use $crate::layer::reading::{Byte, Reading};
        use $crate::layer::unit;
        use $crate::layer::{EventKind, Layer, Loss, Observer};
        use $crate::{Code, Error};

        type Outcome<T, D> = Result<T, Error<<D as Device>::Error>>;

        /// littlefs leaves the last unit of a commit erased if it would hold only padding, and
        /// so may end a commit this many data bytes before that unit.
        const COMMIT_SLACK: u32 = 16;

        /// Reads the unit at physical offset `at` into the scratch buffer.
        #[inline(never)]
        $($async)? fn load<D: Device, C, B: AsMut<[u8]>, O>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
        ) -> Result<(), D::Error> {
            layer.device.read(block, at, layer.scratch.unit(&layer.layout))$($await)*
        }

        /// Loads as many units at a time as the scratch buffer holds.
        #[inline]
        pub(crate) $($async)? fn read<D: Device, C: Code, B: AsMut<[u8]>, O: Observer, T: Byte>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            offset: u32,
            data: &mut [T],
        ) -> Outcome<(), D> {
            let range = layer.locate(block, offset, data.len())?;
            let mut reading = Reading::new(block, range, layer.longest_load);
            while reading.base != reading.end {
                let len = reading.next_load_len();
                let scratch = layer.scratch.first(len);
                let loaded = layer.device.read(reading.block, reading.base, scratch)$($await)*;
                match loaded.as_ref().ok().and_then(|()| layer.deliver(&mut reading, len, data)) {
                    Some(true) => break,
                    Some(false) => continue,
                    None => {}
                }
                if !recover(layer, &mut reading, loaded.as_ref().err())$($await)* {
                    // littlefs goes on to trust its cache after a failed read. Zeros can pass
                    // neither for a commit nor for erased flash, as stale bytes could.
                    data.fill(T::ZERO);
                    return Err(loaded.map_or_else(Error::Device, |()| Error::Uncorrectable));
                }
            }
            Ok(())
        }

        /// Whether a read goes on after the device's `error`, or else after an uncorrectable
        /// codeword. It then loads single units, so that each has its own re-reads and blame.
        // Inlined, its variables would take stack and time in every read.
        #[cold]
        #[inline(never)]
        $($async)? fn recover<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            reading: &mut Reading,
            error: Option<&D::Error>,
        ) -> bool {
            let unit_len = layer.layout.unit_len;
            let was_single = reading.next_load_len() == unit_len;
            reading.longest_load = unit_len;
            let culprit = match error {
                Some(_) if !was_single => return true,
                Some(error) if !layer.device.is_corrupt(error) => return false,
                Some(_) => reading.base,
                None => reading.at,
            };
            reading.base = culprit - culprit.checked_rem(unit_len).unwrap_or(0);
            if reading.rereads < layer.config.rereads.into() {
                reading.rereads += 1;
                return true;
            }
            layer.report(reading.block, culprit, EventKind::Uncorrectable(Loss::Damage));
            // If it is passed up, the read goes on with the next codeword.
            reading.advance(&layer.code);
            if reading.at - reading.base == unit_len {
                (reading.base, reading.rereads) = (reading.at, 0);
            }
            layer.config.pass_uncorrectable && error.is_none()
        }

        pub(crate) $($async)? fn program<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            offset: u32,
            mut data: &[u8],
        ) -> Outcome<(), D> {
            let mut at = layer.locate(block, offset, data.len())?.start;
            let unit_data_len = layer.layout.unit_data_len() as usize;
            while let Some((piece, later)) = data.split_at_checked(unit_data_len) {
                let follows_our_own = layer.next_program.take() == Some((block, at));
                if layer.config.guard_appends && at > 0 && !follows_our_own {
                    guard_append(layer, block, at)$($await)*?;
                }
                program_unit(layer, block, at, piece)$($await)*?;
                (data, at) = (later, at + layer.layout.unit_len);
                layer.next_program = Some((block, at));
            }
            Ok(())
        }

        /// A power cut may have left the commit before `at` nearly whole, or the unit at `at` nearly
        /// erased. Correction hides both, and either would use up the margin meant for flips.
        $($async)? fn guard_append<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
        ) -> Outcome<(), D> {
            let unit_data_len = layer.layout.unit_data_len();
            let (mut neighbour, mut seen, mut rereads) = (at, 0, layer.config.rereads);
            loop {
                load(layer, block, neighbour)$($await)*.map_err(Error::Device)?;
                if unit::is_flawless(&mut layer.code, layer.scratch.unit(&layer.layout)) {
                    if neighbour == 0 || seen >= unit_data_len.saturating_add(COMMIT_SLACK) {
                        return Ok(());
                    }
                    neighbour -= layer.layout.unit_len;
                    seen += unit_data_len;
                } else if rereads > 0 {
                    rereads -= 1;
                } else {
                    break;
                }
            }
            layer.report(block, at, EventKind::AppendRefused);
            Err(Error::Refused)
        }

        $($async)? fn program_unit<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
            data: &[u8],
        ) -> Outcome<(), D> {
            // A programmed word of 0xFF looks erased, and write-once flash faults if it is
            // programmed again. So leave it erased, if it is: not every medium erases to 0xFF.
            if layer.code.blank() == $crate::Blank::Ones && unit::is_all(data, 0xFF) {
                load(layer, block, at)$($await)*.map_err(Error::Device)?;
                if unit::is_all(layer.scratch.unit(&layer.layout), 0xFF) {
                    return Ok(());
                }
            }
            let unit = layer.scratch.unit(&layer.layout);
            unit::encode(&mut layer.code, data, unit).ok_or(Error::Misaligned)?;
            layer.device.program(block, at, unit)$($await)*.map_err(Error::Device)?;

            let Some(tolerance) = layer.config.verify_tolerance else { return Ok(()) };
            let tolerance = if block < 2 { u32::MAX } else { tolerance.into() };
            for _ in 0..1 + u32::from(layer.config.rereads) {
                load(layer, block, at)$($await)*.map_err(Error::Device)?;
                let unit = layer.scratch.unit(&layer.layout);
                if unit::verify(&mut layer.code, unit, tolerance, data) {
                    return Ok(());
                }
            }
            layer.report(block, at, EventKind::VerifyFailed);
            Err(Error::Refused)
        }

        pub(crate) $($async)? fn erase<D: Device, C, B, O>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
        ) -> Outcome<(), D> {
            layer.layout.logical.check(block, 0, 0, 1)?;
            layer.device.erase(block)$($await)*.map_err(Error::Device)
        }
    };
}

pub(super) mod blocking {
    use crate::device::Device;
    transfers!([] []);
}

#[cfg(feature = "embedded-storage-async-04")]
pub(crate) mod awaiting {
    /// The transfers of [`crate::Device`], for drivers that wait without blocking.
    pub(crate) trait Device {
        type Error;

        async fn read(&mut self, block: u32, at: u32, data: &mut [u8]) -> Result<(), Self::Error>;
        async fn program(&mut self, block: u32, at: u32, data: &[u8]) -> Result<(), Self::Error>;
        async fn erase(&mut self, block: u32) -> Result<(), Self::Error>;

        fn is_corrupt(&self, _error: &Self::Error) -> bool {
            false
        }
    }

    transfers!([async] [.await]);
}
