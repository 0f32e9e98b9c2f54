//! Reads, programs and erases, written once for blocking and for async devices.

/// Defines the layer's transfers in a module that has its own `Device` trait in scope.
/// `$async` and `$await` are empty for a blocking device.
macro_rules! transfers {
    ([$($async:tt)?] [$($await:tt)*]) => {
        use $crate::layer::unit::{self, Look};
        use $crate::layer::{EventKind, Layer, Loss, Observer};
        use $crate::{Code, Error};

        type Outcome<T, D> = Result<T, Error<<D as Device>::Error>>;

        /// Data bytes past an uncorrectable unit in which written data is looked for. No entry in
        /// littlefs's logs is longer, so no run of 0xFF in one can hide the rest of the log.
        const LOOK_AHEAD: u32 = 1022;

        /// Whole units that show a first unit to be damaged. A few bits that an erase raised can
        /// too easily all miss a single one.
        const WHOLE_WITNESSES: u32 = 2;

        /// littlefs leaves the last unit of a commit erased if it would hold only padding, and
        /// so may end a commit this many data bytes before that unit.
        const COMMIT_SLACK: u32 = 16;

        /// Reads the unit at physical offset `at` into the scratch buffer.
        #[inline]
        $($async)? fn load<D: Device, C, B: AsMut<[u8]>, O>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
        ) -> Outcome<(), D> {
            let unit = layer.scratch.unit(&layer.layout);
            layer.device.read(block, at, unit)$($await)*.map_err(Error::Device)
        }

        /// Reads and judges a unit for the layer's own purposes.
        $($async)? fn look<D: Device, C: Code, B: AsMut<[u8]>, O>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
        ) -> Outcome<Look, D> {
            load(layer, block, at)$($await)*?;
            Ok(unit::look(&mut layer.code, layer.scratch.unit(&layer.layout)))
        }

        #[inline]
        pub(crate) $($async)? fn read<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            offset: u32,
            data: &mut [u8],
        ) -> Outcome<(), D> {
            let mut at = layer.locate(block, offset, data.len())?;
            let mut rest = &mut *data;
            let unit_data_len = layer.layout.unit_data_len() as usize;
            while let Some((piece, later)) = rest.split_at_mut_checked(unit_data_len) {
                if let Err(error) = read_unit(layer, block, at, piece)$($await)* {
                    // littlefs goes on to trust its cache after a failed read. Zeros can pass
                    // neither for a commit nor for erased flash, as stale bytes could.
                    data.fill(0);
                    return Err(error);
                }
                (rest, at) = (later, at + layer.layout.unit_len);
            }
            Ok(())
        }

        #[inline]
        $($async)? fn read_unit<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
            data: &mut [u8],
        ) -> Outcome<(), D> {
            let (mut done, mut rereads) = (0, layer.config.rereads);
            loop {
                let (offset, error) = match load(layer, block, at)$($await)* {
                    Ok(()) => match layer.deliver(block, at, data, &mut done) {
                        Some(offset) => (offset, Error::Uncorrectable),
                        None => return Ok(()),
                    },
                    Err(Error::Device(error)) if layer.device.is_corrupt(&error) => {
                        (at, Error::Device(error))
                    }
                    Err(error) => return Err(error),
                };
                if rereads > 0 {
                    rereads -= 1;
                    continue;
                }
                if layer.config.sorts_losses && layer.observer.is_listening() {
                    let loss = classify(layer, block, at)$($await)*;
                    layer.report(block, offset, EventKind::Uncorrectable(loss));
                }
                if !layer.config.pass_uncorrectable || matches!(error, Error::Device(_)) {
                    return Err(error);
                }
                done += 1;
            }
        }

        /// Judges the uncorrectable unit at `at` by its block. The caller asked for none of these
        /// reads, so one that fails only withholds its evidence.
        // Inlined, its variables would take stack in every read.
        #[inline(never)]
        $($async)? fn classify<D: Device, C: Code, B: AsMut<[u8]>, O>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            at: u32,
        ) -> Loss {
            // The witness is the first whole unit, or else the first written one. On worn flash
            // each may need correction, but to search them all would take too long.
            let (mut next, mut seen, mut witness) = (at + layer.layout.unit_len, 0, None);
            // A torn erase that spoils the first unit erases its start, or else touches others.
            let mut is_alone = at == 0 && layer.scratch.unit(&layer.layout).first() != Some(&0xFF);
            let mut whole = 0;
            while next < layer.layout.block_len && seen <= LOOK_AHEAD {
                match look(layer, block, next)$($await)* {
                    Ok(Look::Erased) => {}
                    Ok(Look::NearlyErased) => is_alone = false,
                    Ok(Look::Flawed) | Err(_) => {
                        (witness, is_alone) = (witness.or(Some(next)), false);
                    }
                    Ok(Look::Whole) => {
                        (witness, whole) = (Some(next), whole + 1);
                        if !is_alone {
                            break;
                        }
                    }
                }
                next += layer.layout.unit_len;
                seen += layer.layout.unit_data_len();
            }
            let Some(witness) = witness else { return Loss::TornOrLast };
            if is_alone && whole >= WHOLE_WITNESSES {
                return Loss::Damage;
            }
            // A torn erase leaves whole units too, after a first unit that it spoilt or erased.
            if at > 0
                && let Ok(Look::Whole | Look::Flawed) = look(layer, block, 0)$($await)*
                && load(layer, block, witness)$($await)*.is_ok()
                && unit::is_convincing(&mut layer.code, layer.scratch.unit(&layer.layout))
            {
                return Loss::Damage;
            }
            Loss::UnreadableBlock
        }

        pub(crate) $($async)? fn program<D: Device, C: Code, B: AsMut<[u8]>, O: Observer>(
            layer: &mut Layer<D, C, B, O>,
            block: u32,
            offset: u32,
            mut data: &[u8],
        ) -> Outcome<(), D> {
            let mut at = layer.locate(block, offset, data.len())?;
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
                if let Look::Erased | Look::Whole = look(layer, block, neighbour)$($await)*? {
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
                load(layer, block, at)$($await)*?;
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
                load(layer, block, at)$($await)*?;
                let unit = layer.scratch.unit(&layer.layout);
                if unit::correct(&mut layer.code, unit, tolerance)
                    && unit::holds(&layer.code, unit, data)
                {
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
            layer.locate(block, 0, 0)?;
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
