//! Where bytes lie in a page, and what a chip's reports become.

use crate::rig::*;
use eccbd::bch::Bch;
use eccbd::nand::{Chip, ChipGeometry, Nand, OnDie};
use eccbd::sim::NandFlash;
use eccbd::{Code, Device, Error, Health};

fn stored(chip: &NandFlash, block: u32, page: u32) -> Vec<u8> {
    chip.damage_page(block, page, |cells, _| cells.to_vec())
}

/// A page as docs/format.md describes it.
fn page_of(data: &[u8], mut code: Bch, remainder_len: usize) -> Vec<u8> {
    let (mut spare, mut remainders) = (vec![0xFF; 2], Vec::new());
    for step in data.chunks(512) {
        let mut check = vec![0; code.check_len()];
        code.encode(step, &mut check).unwrap();
        remainders.extend(&check[..remainder_len]);
        spare.extend(&check[remainder_len..]);
    }
    spare.resize(64 - remainders.len(), 0xFF);
    [data, &spare, &remainders].concat()
}

#[test]
fn remainders_end_the_spare_area_and_crcs_follow_the_marker() {
    for (t, remainder_len) in (1..).zip([2, 4, 5, 7, 9, 10, 12, 13]) {
        let (chip, code, data) = (chip(), Bch::with_strength(t).unwrap(), noise(1, PAGE));
        boot(&chip, code).program(3, 0, &data).unwrap();
        assert_eq!(stored(&chip, 3, 0), page_of(&data, code, remainder_len), "bch-{t}");
    }
}

#[test]
fn a_chip_that_linux_filled_reads_to_its_last_block_whatever_its_free_bytes_hold() {
    let (mut chip, code, data) = (chip(), BCH.without_crc(), noise(2, PAGE));
    let mut page = page_of(&data, code, 7);
    page[PAGE + 2..PAGE + 36].fill(0x5A);
    let _ = chip.program_page(BLOCKS - 1, 0, &page).unwrap();
    flip_in_step(&chip, BLOCKS - 1, 0, 2, 4);

    let mut layer = layer(Nand::without_table(chip, code, vec![0; PAGE + 64]).unwrap());
    let mut read = vec![0; PAGE];
    layer.read(BLOCKS - 1, 0, &mut read).unwrap();
    assert_eq!(read, data);
}

#[test]
fn larger_pages_have_more_steps() {
    let chip = NandFlash::new(ChipGeometry::new(4096, 224, 4, 16).unwrap());
    let nand = Nand::new(chip.clone(), Bch::new::<8>(), vec![0; 4320]).unwrap();
    let mut layer = eccbd::Layer::new(nand, Bch::new::<8>(), vec![0; 4320]).unwrap();
    let (data, mut read) = (noise(3, 8192), vec![0; 8192]);
    layer.program(0, 0, &data).unwrap();
    (0..8).for_each(|step| flip_in_step(&chip, 0, 1, step, 8));
    layer.read(0, 0, &mut read).unwrap();
    assert_eq!(read, data);
}

#[test]
fn a_chips_reports_drive_health_and_nothing_is_stored_for_them() {
    let (chip, data) = (chip().with_on_die_correction(4), noise(4, 3 * PAGE));
    let mut layer = boot(&chip, OnDie::new(4).unwrap()).with_observer(Health::default());
    layer.program(5, 0, &data).unwrap();
    assert_eq!(stored(&chip, 5, 0), [&data[..PAGE], &[0xFF; 64]].concat());

    flip_in_step(&chip, 5, 1, 3, 3);
    flip_in_step(&chip, 5, 2, 1, 5);
    let mut read = vec![0; 2 * PAGE];
    layer.read(5, 0, &mut read).unwrap();
    assert_eq!(read, data[..2 * PAGE]);
    assert_eq!(layer.read(5, 2 * PAGE as u32, &mut read[..PAGE]), Err(Error::Uncorrectable));
    let health = layer.observer();
    assert_eq!((health.corrected_codewords, health.worst_codeword_bits), (1, 3));
    assert_eq!(health.uncorrectable_codewords, 1);
}

#[test]
fn a_page_of_ones_is_left_erased_even_if_it_has_flips() {
    let chip = chip();
    let mut layer = boot(&chip, BCH);
    layer.erase(2).unwrap();
    flip_in_step(&chip, 2, 0, 0, 1);
    chip.reset_counts();
    layer.program(2, 0, &[0xFF; PAGE]).unwrap();
    assert_eq!(chip.counts().programs, 0);
}

#[test]
fn sizes_that_cannot_work_are_refused_with_what_would() {
    let create = |spare, blocks, buffer| {
        let chip = NandFlash::new(ChipGeometry::new(2048, spare, 64, blocks).unwrap());
        Nand::new(chip, Bch::new::<8>(), vec![0; buffer]).map(drop).map_err(|e| e.to_string())
    };
    assert_eq!(create(62, 8, 2110), Ok(()));
    assert!(create(61, 8, 2112).unwrap_err().contains("take 62 spare bytes"));
    assert!(create(64, 7, 2112).unwrap_err().contains("at least 8"));
    assert!(create(64, 8, 2111).unwrap_err().contains("needs 2112"));
    for (page, spare, pages, blocks) in [
        (2112, 64, 64, 8),
        (512, 16, 32, 8),
        (2048, 257, 64, 8),
        (2048, 64, 0, 8),
        (2048, 64, 64, 65536),
    ] {
        assert!(ChipGeometry::new(page, spare, pages, blocks).is_err());
    }
    assert!(OnDie::new(0).is_err());
}

#[test]
fn pages_of_ones_are_programmed_too_once_a_later_page_is() {
    const UNIT: usize = 2092;
    let chip = chip();
    let mut nand = nand(&chip, BCH);
    nand.program(4, 0, &noise(1, UNIT)).unwrap();
    chip.reset_counts();
    nand.program(4, UNIT as u32, &[0xFF; 2 * UNIT]).unwrap();
    assert_eq!(chip.counts().programs, 0);

    flip_in_step(&chip, 4, 1, 0, 2);
    nand.program(5, 0, &noise(2, UNIT)).unwrap();
    nand.program(4, 3 * UNIT as u32, &noise(3, UNIT)).unwrap();
    assert_eq!((chip.counts().programs, chip.counts().second_programs), (1 + 3, 0));
}
