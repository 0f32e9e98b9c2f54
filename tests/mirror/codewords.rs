//! What a read makes of a codeword's two copies, and what it costs.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Firmware, LfsResult, MIRROR, Quirky};
use crate::life::targets::SMALL_NOR;
use crate::life::*;
use crate::rig::*;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Rng;
use eccbd::{Code, CodeConfig};

/// Reads a file, after `change` has had its second codeword on each side.
fn read_after(data: &[u8], change: impl FnOnce(&mut [u8], &mut [u8])) -> LfsResult<bool> {
    let board = holding(data);
    let at = address_of(&board, data) + 64;
    board.chip.nor().flash.damage(|cells| {
        let (lower, upper) = cells.split_at_mut(HALF as usize * BLOCK);
        change(&mut lower[at..][..64], &mut upper[at..][..64]);
    });
    board.boot(Start::ReadOnly, |fs| fs.read("a")).unwrap().map(|found| found == data)
}

fn flip(codeword: &mut [u8], bits: &[u64]) {
    eccbd::sim::flip_bits(codeword, bits).unwrap();
}

/// A codeword of other data, with as many flips as the code corrects.
fn miscorrected(codeword: &mut [u8]) {
    let (data, check) = codeword.split_at_mut(60);
    data.copy_from_slice(&noise(9, 60));
    Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap().encode(data, check).unwrap();
    flip(codeword, &[5, 300]);
}

/// Its second codeword is erased bytes.
fn padded() -> Vec<u8> {
    [noise(1, 60), vec![0xFF; 60], noise(2, 600)].concat()
}

#[test]
fn two_uncorrectable_copies_are_combined_if_up_to_twelve_bits_differ() {
    let rng = &mut Rng::new(first_seed());
    for (data, (lower, upper)) in [noise(1, 700), padded()]
        .iter()
        .flat_map(|it| [(3, 3), (3, 9), (6, 6), (8, 4)].map(|bits| (it, bits)))
    {
        let bits = rng.distinct(lower + upper, 512);
        let (first, second) = bits.split_at(lower as usize);
        assert_eq!(
            read_after(data, |a, b| (flip(a, first), flip(b, second)).0),
            Ok(true),
            "{bits:?}"
        );
    }
}

#[test]
fn a_flip_in_the_same_place_on_both_sides_or_thirteen_bits_give_an_error() {
    let data = noise(1, 700);
    let read = |first: &[u64], second: &[u64]| {
        read_after(&data, |a, b| (flip(a, first), flip(b, second)).0)
    };
    assert_eq!(read(&[1, 50, 99], &[1, 200, 300]), Err(LFS_ERR_CORRUPT));
    assert_eq!(read(&[1, 2, 3, 4, 5, 6, 7], &[101, 102, 103, 104, 105, 106]), Err(LFS_ERR_CORRUPT));
}

#[test]
fn a_miscorrection_loses_to_a_cleaner_copy_and_a_tie_is_an_error() {
    let data = noise(1, 700);
    for bits in [&[][..], &[77]] {
        assert_eq!(read_after(&data, |a, b| (miscorrected(a), flip(b, bits)).0), Ok(true));
        assert_eq!(read_after(&data, |a, b| (flip(a, bits), miscorrected(b)).0), Ok(true));
    }
    assert_eq!(
        read_after(&data, |a, b| (miscorrected(a), flip(b, &[7, 8])).0),
        Err(LFS_ERR_CORRUPT)
    );
}

#[test]
fn a_wiped_codeword_loses_to_a_written_one() {
    let data = noise(1, 700);
    assert_eq!(read_after(&data, |a, b| (a.fill(0xFF), flip(b, &[3])).0), Ok(true));
    assert_eq!(read_after(&data, |a, b| (flip(a, &[3]), b.fill(0xFF)).0), Ok(true));
}

#[test]
fn beside_a_wiped_block_the_other_side_corrects_and_fails_as_if_it_were_alone() {
    let data = noise(1, 700);
    let burst: Vec<_> = (0..512).step_by(7).collect();
    let lost = Err(LFS_ERR_CORRUPT);
    for side in 0..2 {
        for (bits, outcome) in [(&[3, 99][..], Ok(true)), (&[3, 99, 200], lost), (&burst, lost)] {
            let board = holding(&data);
            let start = address_of(&board, &data);
            let [wiped, kept] = [side, 1 - side].map(|it| start + it * HALF as usize * BLOCK);
            board.chip.nor().flash.damage(|cells| {
                cells[wiped..][..BLOCK].fill(0xFF);
                flip(&mut cells[kept + 64..][..64], bits);
            });
            let found = board.boot(Start::ReadOnly, |fs| fs.read("a")).unwrap();
            assert_eq!(found.map(|it| it == data), outcome, "side {side}, {bits:?}");
        }
    }
}

#[test]
fn erased_bytes_in_a_file_outlast_noise_on_one_side_and_are_never_replaced_by_it() {
    assert_eq!(read_after(&padded(), |a, _| a.copy_from_slice(&noise(3, 64))), Ok(true));
    assert_eq!(read_after(&padded(), |_, b| b.copy_from_slice(&noise(3, 64))), Ok(true));
    assert_eq!(read_after(&padded(), |a, _| miscorrected(a)), Err(LFS_ERR_CORRUPT));
}

#[test]
fn a_clean_read_of_a_file_takes_no_more_calls_of_the_driver() {
    let data = noise(1, 40_000);
    let [single, mirrored] = [SMALL_NOR, SMALL_NOR.mirrored()].map(|target| {
        let board = Board::usual(Front::Mount, &target);
        let driver = disk(board.chip.nor().clone());
        let firmware =
            if target.is_mirrored { Firmware::mirrored(driver) } else { Firmware::new(driver) };
        let fs = firmware.mount_or_format().unwrap();
        fs.write("a", &data).unwrap();
        let (mut file, mut found) = (fs.open("a", LFS_O_RDONLY).unwrap(), vec![0; 39_000]);
        // It stops short of the end, where littlefs reads ahead into what is erased.
        let before = board.chip.counts().reads;
        Handle::read(&mut file, &mut found).unwrap();
        assert!(found == data[..found.len()]);
        board.chip.counts().reads - before
    });
    assert!(mirrored <= single, "{mirrored} against {single}");
}

/// Rereads go on until something decodes, so a code that corrects much often gives a wrong unit.
#[test]
fn a_commit_that_a_cut_left_wavering_on_one_side_is_decided_once() {
    let boot = |device: Quirky| {
        let (code, code_size) = (&raw const eccbd_crc32_hd8, 128);
        let config = eccbd_config { mirror: MIRROR, code, code_size, ..Default::default() };
        // SAFETY: the configuration points only to statics.
        unsafe { Firmware::with(disk(device), config) }
    };
    let original = chips();
    let firmware = boot(Quirky::new(&original));
    let fs = firmware.mount_or_format().unwrap();
    fs.write("a", b"old").unwrap();
    let before = original.bytes();
    fs.remove("a").unwrap();
    // Of the commit's four places, the power lasted for one.
    let after = original.bytes();
    let start = before.iter().zip(&after).rposition(|(old, new)| old != new).unwrap() / 128 * 128;
    original.damage(|cells| cells[..start].copy_from_slice(&before[..start]));
    let zeros: Vec<_> =
        (0..1024).filter(|bit| after[start + bit / 8] >> (bit % 8) & 1 == 0).collect();

    let mut answers = std::collections::BTreeSet::new();
    for seed in 0..300 {
        let (quirky, mut rng) = (Quirky::new(&original.fork()), Rng::new(seed));
        let weak = rng.distinct(5 + seed % 8, zeros.len() as u64);
        let weak: Vec<_> = weak.iter().map(|&it| zeros[it as usize]).collect();
        let (flash, block) = (quirky.flash.clone(), start / BLOCK);
        let erases = flash.erases_by_block()[block];
        quirky.after_read(move |at, data| {
            if (at..at + data.len()).contains(&start) && flash.erases_by_block()[block] == erases {
                for (index, bit) in weak.iter().enumerate() {
                    let is_short = index < 2 || rng.chance(0.5);
                    data[start - at + bit / 8] |= u8::from(is_short) << (bit % 8);
                }
            }
            0
        });
        let (flash, firmware) = (quirky.flash.clone(), boot(quirky));
        let answer = firmware.mount().unwrap().read("a");
        assert!(flash.erases_by_block()[block] > erases, "seed {seed} keeps its weak cells");
        for _ in 0..5 {
            assert_eq!(firmware.mount().unwrap().read("a"), answer, "seed {seed}");
        }
        answers.insert(answer);
    }
    assert_eq!(answers, [Ok(b"old".to_vec()), Err(LFS_ERR_NOENT)].into());
}
