//! A chip that sleeps for a while: it reads as all ones or all zeros, drops writes, and says nothing.

use crate::firmware::{Firmware, Mode};
use crate::rig::*;
use eccbd::nand::{Chip, ChipGeometry, Nand, OnDie, PageCode, Report, Status};
use eccbd::sim::{FlashError, NandFlash};
use eccbd::{Device, Layer};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

const VALUES: [u8; 2] = [0xFF, 0];

#[derive(Clone)]
struct Sleeper {
    flash: NandFlash,
    value: u8,
    /// It sleeps through these calls.
    nap: Range<u32>,
    calls: Rc<Cell<u32>>,
}

impl Sleeper {
    fn new(original: &NandFlash, value: u8, nap: Range<u32>) -> Self {
        Self { flash: original.fork(), value, nap, calls: Rc::default() }
    }

    fn is_asleep(&self) -> bool {
        self.nap.contains(&self.calls.replace(self.calls.get() + 1))
    }

    fn has_slept(&self) -> bool {
        self.calls.get() > self.nap.start
    }

    fn boot<K: PageCode>(&self, code: K) -> Layer<Nand<Self, K, Vec<u8>>, K, Vec<u8>> {
        let nand = Nand::new(self.clone(), code.clone(), vec![0; PAGE + 64]).unwrap();
        Layer::new(nand, code, vec![0; PAGE + 64]).unwrap()
    }
}

impl Chip for Sleeper {
    type Error = FlashError;

    fn geometry(&self) -> ChipGeometry {
        self.flash.geometry()
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, FlashError> {
        bytes.fill(self.value);
        if self.is_asleep() { Ok(Report::Clean) } else { self.flash.read_page(block, page, bytes) }
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, FlashError> {
        if self.is_asleep() {
            Ok(Status::Done)
        } else {
            self.flash.program_page(block, page, bytes)
        }
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, FlashError> {
        if self.is_asleep() { Ok(Status::Done) } else { self.flash.erase_block(block) }
    }
}

fn bad_blocks(chip: &NandFlash) -> BTreeSet<u32> {
    nand(chip, BCH).bad_blocks().unwrap().collect()
}

#[test]
fn a_chip_that_wakes_late_loses_no_file_and_gives_no_wrong_one() {
    let (original, data) = (chip(), noise(1, 12_000));
    let firmware = Firmware::new(original.clone(), Mode::Bch(4));
    let fs = firmware.fresh();
    original.fail_after(4);
    fs.write("a", &data).unwrap();
    assert_eq!(firmware.wear()[0], 1);

    for value in VALUES {
        for calls in 1.. {
            let chip = Sleeper::new(&original, value, 0..calls);
            let firmware = Firmware::new(chip.clone(), Mode::Bch(4));
            let format_and_mount = |_| firmware.format().and_then(|()| firmware.mount());
            if let Ok(fs) = firmware.mount().or_else(format_and_mount) {
                let read = fs.read("a");
                assert!(read.is_err() || read == Ok(data.clone()), "{calls} calls of {value}");
                let _ = fs.write("log", b"awake");
            }
            let next = Firmware::new(chip.flash.clone(), Mode::Bch(4));
            let read = next.mount().and_then(|fs| fs.read("a"));
            assert!(read == Ok(data.clone()), "{calls} calls of {value}: {:?}", read.err());
            assert_eq!(bad_blocks(&chip.flash), bad_blocks(&original));
            if chip.calls.get() <= calls {
                break;
            }
        }
    }
}

#[test]
fn a_write_to_a_chip_that_wakes_late_keeps_its_table_and_its_stand_ins() {
    let (original, data) = (chip(), noise(1, PAGE));
    original.fail_block_after(4, 0);
    boot(&original, BCH).program(4, 0, &data).unwrap();
    for value in VALUES {
        for calls in 1.. {
            let chip = Sleeper::new(&original, value, 0..calls);
            let _ = chip.boot(BCH).erase(9);
            let mut read = vec![0; PAGE];
            boot(&chip.flash, BCH).read(4, 0, &mut read).unwrap();
            assert!(read == data, "{calls} calls of {value}");
            if chip.calls.get() <= calls {
                break;
            }
        }
    }
}

#[test]
fn a_nap_while_markers_are_read_neither_hides_one_nor_invents_one() {
    let (original, marked) = (NandFlash::new(geometry(20)), [3, 9]);
    marked.iter().for_each(|&block| original.mark_bad(block, 1, 0));
    for (value, len) in VALUES.into_iter().flat_map(|value| [1, 2, 7].map(|len| (value, len))) {
        for start in 0.. {
            let chip = Sleeper::new(&original, value, start..start + len);
            let mut stack = chip.boot(BCH);
            if (0..=len).all(|_| stack.erase(5).is_err()) {
                panic!("{len} calls of {value} from {start} stop it for good");
            }
            assert_eq!(bad_blocks(&chip.flash), marked.into(), "{len} of {value} from {start}");
            if !chip.has_slept() {
                break;
            }
        }
    }
}

/// Naps at each call from the boot to the end of a replacement. The first holder of the table has
/// failed earlier, and keeps an old one.
fn nap_in_a_replacement<K: PageCode>(original: NandFlash, code: K) {
    let (data, last) = (noise(1, 3 * PAGE), original.geometry().block_count() - 1);
    boot(&original, code.clone()).erase(4).unwrap();
    let old_table = original.damage_page(last, 0, |cells, _| cells.to_vec());
    [4, last].into_iter().for_each(|block| original.fail_block_after(block, 0));
    let mut stack = boot(&original, code.clone());
    stack.erase(4).and_then(|()| stack.program(4, 0, &data)).unwrap();
    original.damage_page(last, 0, |cells, _| cells.copy_from_slice(&old_table));
    let stand_in = nand(&original, BCH).locate(4).unwrap();
    original.fail_block_after(stand_in, 0);

    for (value, len) in VALUES.into_iter().flat_map(|value| [1, 3, 9].map(|len| (value, len))) {
        for start in 0.. {
            let chip = Sleeper::new(&original, value, start..start + len);
            let _ = chip.boot(code.clone()).program(4, 3 * PAGE as u32, &noise(2, PAGE));
            let mut read = vec![0; data.len()];
            boot(&chip.flash, code.clone()).read(4, 0, &mut read).unwrap();
            assert!(read == data, "{len} calls of {value} from {start}");
            if !chip.has_slept() {
                assert!(bad_blocks(&chip.flash).contains(&stand_in));
                break;
            }
        }
    }
}

#[test]
fn a_nap_in_a_replacement_loses_no_page() {
    nap_in_a_replacement(NandFlash::new(geometry(300)), BCH);
    let chip = NandFlash::new(geometry(300)).with_on_die_correction(4);
    nap_in_a_replacement(chip, OnDie::new(4).unwrap());
}

#[test]
fn zeros_from_a_chip_with_its_own_correction_are_no_data() {
    let (original, code) = (chip().with_on_die_correction(4), OnDie::new(4).unwrap());
    boot(&original, code).program(4, 0, &noise(1, PAGE)).unwrap();
    for start in 0..12 {
        let mut read = vec![0; PAGE];
        let outcome = Sleeper::new(&original, 0, start..u32::MAX).boot(code).read(4, 0, &mut read);
        assert!(outcome.is_err() || read == noise(1, PAGE), "from {start}");
    }
}
