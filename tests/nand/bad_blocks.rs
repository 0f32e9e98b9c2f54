//! Bad blocks, below littlefs. The simulator fails any test that writes to a marked one.

use crate::common::Disk;
use crate::rig::*;
use eccbd::nand::{Chip, ChipGeometry, Nand, OnDie, PageCode};
use eccbd::sim::{NandFlash, Rng, Tear};
use eccbd::{Device, Error};
use std::collections::BTreeSet;

const TABLES: [u32; 3] = [BLOCKS - 1, BLOCKS - 2, BLOCKS - 3];

type Outcome = Result<(), Error<Error<eccbd::sim::FlashError>>>;

/// Erases `block`, and fills three pages from `seed`.
fn fill<K: PageCode>(stack: &mut Stack<K>, block: u32, seed: u64) -> Outcome {
    stack.erase(block)?;
    stack.program(block, 0, &noise(seed, 3 * PAGE))
}

fn holds<K: PageCode>(stack: &mut Stack<K>, block: u32, seed: u64) -> bool {
    let mut data = vec![0; 3 * PAGE];
    stack.read(block, 0, &mut data).is_ok() && data == noise(seed, 3 * PAGE)
}

fn fill_all(chip: &NandFlash) {
    let mut stack = boot(chip, BCH);
    (0..USABLE).for_each(|block| fill(&mut stack, block, block.into()).unwrap());
}

fn holds_all(chip: &NandFlash) -> bool {
    let mut stack = boot(chip, BCH);
    (0..USABLE).all(|block| holds(&mut stack, block, block.into()))
}

fn bad_blocks(chip: &NandFlash) -> BTreeSet<u32> {
    nand(chip, BCH).bad_blocks().unwrap().collect()
}

fn destroy(chip: &NandFlash, block: u32) {
    chip.damage_page(block, 0, |cells, _| cells[..PAGE].copy_from_slice(&noise(9, PAGE)));
}

#[test]
fn marked_blocks_are_replaced_wherever_they_and_their_markers_lie() {
    for marked in [[0, 1], [1, 50], [0, USABLE], [USABLE - 1, BLOCKS - 1], [TABLES[0], TABLES[1]]] {
        for (page, marker) in [(0, 0), (1, 0xF0), (PAGES - 1, 0xFE)] {
            let chip = chip();
            marked.iter().for_each(|&block| chip.mark_bad(block, page, marker));
            fill_all(&chip);
            assert!(holds_all(&chip));
            assert_eq!(bad_blocks(&chip), marked.into());
            assert_eq!(nand(&chip, BCH).stand_ins_left(), Ok(0));
        }
    }
}

#[test]
fn markers_that_flip_later_change_nothing() {
    let chip = chip();
    chip.mark_bad(10, 0, 0xFE);
    fill_all(&chip);
    for block in 0..BLOCKS {
        chip.damage_page(block, 0, |cells, _| cells[PAGE] = if block == 10 { 0xFF } else { 0 });
    }
    assert!(holds_all(&chip));
    fill_all(&chip);
    assert_eq!(bad_blocks(&chip), [10].into());
}

#[test]
fn an_image_with_no_table_gets_one_and_a_flipped_marker_loses_it_nothing() {
    let source = chip();
    fill_all(&source);
    let image = &source.bytes()[..(USABLE * PAGES) as usize * (PAGE + 64)];
    let chip = NandFlash::from_image(geometry(BLOCKS), image).unwrap();
    chip.damage_page(6, 0, |cells, _| cells[PAGE] = 0xF7);
    assert!(holds_all(&chip) && chip.counts().programs == 0);

    boot(&chip, BCH).program(6, 3 * PAGE as u32, &noise(1, PAGE)).unwrap();
    assert!(holds_all(&chip));
    assert_eq!(bad_blocks(&chip), [6].into());
}

#[test]
fn a_block_that_fails_is_copied_and_stays_out_of_use() {
    for block in [0, 1, 40] {
        for operations in 0..4 {
            let chip = chip();
            chip.fail_block_after(block, operations);
            fill_all(&chip);
            assert!(holds_all(&chip));
            let before = chip.damage_page(block, 0, |cells, _| cells.to_vec());
            chip.reset_counts();
            fill_all(&chip);
            assert_eq!(chip.erases_by_block()[block as usize], 0);
            assert_eq!(chip.damage_page(block, 0, |cells, _| cells.to_vec()), before);
        }
    }
}

#[test]
fn a_copy_sheds_the_flips_of_its_source() {
    let chip = chip();
    let mut stack = boot(&chip, BCH);
    fill(&mut stack, 4, 4).unwrap();
    let clean = chip.damage_page(4, 0, |cells, _| cells.to_vec());
    flip_in_step(&chip, 4, 0, 1, 4);
    chip.damage_page(4, 0, |cells, _| [0, 2, 30, 42].map(|at| cells[PAGE + at] ^= 1));
    chip.fail_block_after(4, 0);
    stack.program(4, 3 * PAGE as u32, &noise(1, PAGE)).unwrap();
    assert_eq!(chip.damage_page(USABLE, 0, |cells, _| cells.to_vec()), clean);
}

#[test]
fn a_copy_never_makes_a_lost_page_look_good() {
    let (chip, code) = (chip().with_on_die_correction(4), OnDie::new(4).unwrap());
    let mut stack = boot(&chip, code);
    fill(&mut stack, 4, 4).unwrap();
    flip_in_step(&chip, 4, 1, 0, 5);
    chip.fail_block_after(4, 0);
    let refused = stack.program(4, 3 * PAGE as u32, &noise(1, PAGE));
    assert_eq!(refused, Err(Error::Device(Error::Refused)));

    let (mut stack, mut page) = (boot(&chip, code), vec![0; PAGE]);
    assert_eq!(stack.read(4, PAGE as u32, &mut page), Err(Error::Uncorrectable));
    assert_eq!((stack.read(4, 0, &mut page), page), (Ok(()), noise(4, PAGE)));
    assert_eq!(bad_blocks(&chip), [4].into());
    fill(&mut stack, 4, 5).unwrap();
    assert!(holds(&mut boot(&chip, code), 4, 5));
}

#[test]
fn once_the_reserve_is_spent_littlefs_goes_round_and_its_first_blocks_can_still_fail() {
    let chip = chip();
    (2..USABLE).step_by(5).for_each(|block| chip.mark_bad(block, 0, 0));
    (4..USABLE).step_by(9).filter(|b| b % 5 != 2).for_each(|b| chip.fail_block_after(b, 2));
    (0..2).for_each(|block| chip.fail_block_after(block, 20));
    let disk = Disk::new(boot(&chip, BCH));
    let fs = disk.fresh();
    (0..100).for_each(|n| fs.write(&format!("{}", n % 5), &noise(n, 40_000)).unwrap());

    let disk = Disk::new(boot(&chip, BCH));
    let fs = disk.mount().unwrap();
    assert!((95..100).all(|n| fs.read(&format!("{}", n % 5)) == Ok(noise(n, 40_000))));
    let failed = BTreeSet::from_iter(chip.failed_blocks());
    assert!(failed.is_superset(&[0, 1, 4].into()) && bad_blocks(&chip).is_superset(&failed));
}

/// Blocks fail at random, the table's and the stand-ins too, and the power is cut again and again.
#[test]
fn no_cut_in_the_middle_of_a_replacement_loses_a_block() {
    let mut retired = 0;
    for seed in 0..60 {
        let geometry = ChipGeometry::new(2048, 64, 4, 1000).unwrap();
        let (chip, mut rng) = (NandFlash::new(geometry).with_seed(seed), Rng::new(seed));
        chip.mark_bad(seed as u32 % 3, 0, 0);
        let mut seeds = [None; 4];
        while chip.failed_blocks().len() < 15 {
            let mut stack = boot(&chip, BCH);
            for (block, seed) in (0..).zip(seeds) {
                assert!(seed.is_none_or(|seed| holds(&mut stack, block, seed)));
            }
            chip.fail_after(rng.below(10));
            chip.cut_power_after(
                rng.below(24),
                Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize],
            );
            while chip.has_power() {
                let (block, seed) = (rng.below(4) as usize, rng.next_u64());
                seeds[block] = fill(&mut stack, block as u32, seed).ok().map(|()| seed);
                assert!(seeds[block].is_some() || !chip.has_power());
            }
            chip.restore_power();
        }
        retired += bad_blocks(&chip).len();
    }
    assert!(retired > 60 * 5, "few replacements were finished: {retired}");
}

/// A copy that a cut left with weak cells can't be read at one boot, and can at the next.
#[test]
fn a_torn_table_that_later_reads_whole_does_not_bring_back_old_data() {
    let chip = chip();
    fill_all(&chip);
    // A copy of the chip replaces block 7 and writes the first copy of the table that says so.
    let other = chip.fork();
    other.fail_block_after(7, 0);
    fill(&mut boot(&other, BCH), 7, 1).unwrap();
    let newer = other.damage_page(TABLES[2], 0, |cells, _| cells.to_vec());
    let put = |weak_bit: u8| {
        chip.damage_page(TABLES[2], 0, |cells, _| {
            if weak_bit != 0 || cells[4..8] == newer[4..8] {
                cells.copy_from_slice(&newer);
                (0..4).for_each(|copy| cells[copy * 292 + 12] ^= weak_bit);
            }
        })
    };
    put(0x80);
    fill(&mut boot(&chip, BCH), 7, 2).unwrap();
    put(0);
    assert!(holds(&mut boot(&chip, BCH), 7, 2));
}

#[test]
fn the_table_takes_routine_flips_without_an_erase_and_is_mended_when_a_copy_is_worn() {
    for (flips, is_mended) in [(8, false), (20, true), (2000, true)] {
        let chip = chip();
        chip.mark_bad(0, 0, 0);
        fill_all(&chip);
        (0..4).for_each(|step| flip_in_step(&chip, TABLES[0], 0, step, flips));
        (0..4).for_each(|step| flip_in_step(&chip, TABLES[1], 0, step, 8));
        chip.reset_counts();
        assert!(holds_all(&chip));
        assert_eq!(chip.counts().erases, 0);
        for _ in 0..2 {
            fill(&mut boot(&chip, BCH), 5, 5).unwrap();
        }
        assert_eq!(chip.counts().erases, if is_mended { 5 } else { 2 }, "{flips} flips");
    }
}

#[test]
fn a_lost_table_fails_every_transfer_until_the_application_starts_afresh() {
    let chip = chip();
    chip.fail_block_after(3, 6);
    (0..2).for_each(|_| fill_all(&chip));
    TABLES.iter().for_each(|&block| destroy(&chip, block));
    let (mut stack, lost) = (boot(&chip, BCH), Err(Error::Device(Error::Uncorrectable)));
    assert_eq!((stack.read(3, 0, &mut [0; PAGE]), stack.erase(9)), (lost, lost));

    stack.device_mut().start_afresh().unwrap();
    fill_all(&chip);
    assert!(holds_all(&chip));
}

#[test]
fn data_that_looks_like_a_later_table_is_only_data() {
    let (chip, other) = (chip(), chip());
    for block in [20, 21] {
        other.fail_block_after(block, 0);
    }
    fill_all(&other);
    chip.mark_bad(5, 0, 0);
    let mut stack = boot(&chip, BCH);
    for table in TABLES {
        stack.erase(5).unwrap();
        stack
            .program(5, 0, &other.damage_page(table, 0, |cells, _| cells[..PAGE].to_vec()))
            .unwrap();
        assert_eq!(bad_blocks(&chip), [5].into());
    }
}

#[test]
fn a_chip_that_fails_everything_for_a_while_loses_no_blocks() {
    /// As a chip is until its protection bits are cleared.
    struct Locked<'a>(NandFlash, &'a std::cell::Cell<bool>);
    use eccbd::nand::{Report, Status};
    impl Chip for Locked<'_> {
        type Error = eccbd::sim::FlashError;
        fn geometry(&self) -> ChipGeometry {
            self.0.geometry()
        }
        fn read_page(
            &mut self,
            block: u32,
            page: u32,
            to: &mut [u8],
        ) -> Result<Report, Self::Error> {
            self.0.read_page(block, page, to)
        }
        fn program_page(
            &mut self,
            block: u32,
            page: u32,
            from: &[u8],
        ) -> Result<Status, Self::Error> {
            if self.1.get() { Ok(Status::Failed) } else { self.0.program_page(block, page, from) }
        }
        fn erase_block(&mut self, block: u32) -> Result<Status, Self::Error> {
            if self.1.get() { Ok(Status::Failed) } else { self.0.erase_block(block) }
        }
    }
    let (chip, is_locked) = (chip(), true.into());
    fill_all(&chip);
    let mut nand = Nand::new(Locked(chip.clone(), &is_locked), BCH, vec![0; PAGE + 64]).unwrap();
    assert_eq!(nand.erase(2), Err(Error::Refused));
    is_locked.set(false);
    assert_eq!((nand.erase(2), nand.bad_blocks().unwrap().count()), (Ok(()), 0));
}

#[test]
fn without_a_table_marked_blocks_are_refused_and_failed_ones_get_a_marker() {
    let chip = chip().with_seed(1);
    let boot = || layer(Nand::without_table(chip.clone(), BCH, vec![0; PAGE + 64]).unwrap());
    let refused = Err(Error::Device(Error::Refused));
    chip.mark_bad(3, 1, 0xFE);
    chip.damage_page(0, 0, |cells, _| cells[PAGE] = 0xFE);
    let mut stack = boot();
    assert_eq!(
        [0, 3, BLOCKS - 1].map(|block| fill(&mut stack, block, 1)),
        [Ok(()), refused, Ok(())]
    );

    chip.fail_block_after(8, 2);
    assert_eq!([(); 2].map(|()| fill(&mut stack, 8, 1)), [refused; 2]);
    chip.reset_counts();
    assert_eq!((boot().erase(8), chip.counts().erases), (refused, 0));
}
