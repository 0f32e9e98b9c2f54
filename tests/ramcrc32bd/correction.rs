//! The stored bytes, and what a read corrects and reports.

use super::common::bindings::{LFS_ERR_CORRUPT, LFS_ERR_INVAL};
use super::common::words::{Vector, vectors};
use super::{Setup, pattern};
use eccbd::Blank;
use eccbd::sim::Rng;

#[test]
fn a_program_stores_the_bytes_that_ramcrc32bd_stores() {
    let is_ours = |it: &Vector| it.name == "crc32" && it.blanks.contains(&Blank::Zeros);
    let vectors: Vec<_> = vectors().filter(is_ours).collect();
    assert_eq!(vectors.len(), 3);
    for Vector { word, .. } in vectors {
        let (data, blank) = (&word[..word.len() - 4], vec![0; word.len()]);

        let ram = Setup::new(word.len() as u32, 3, 2).create().unwrap();
        ram.prog(1, data.len() as u32, &data.repeat(2)).unwrap();
        assert_eq!(ram.bytes(), [blank.repeat(4), word.repeat(2)].concat());
        assert_eq!(ram.read(1, data.len() as u32, data.len()).unwrap(), data);
    }
}

/// Reads a codeword with `flips` flips: in its first bits, in its last, and at random.
fn assert_reads(setup: Setup, flips: usize, is_corrected: bool) {
    let ram = setup.create().unwrap();
    let (data, bits) = (pattern(setup.lfs.read_size as usize, 1), setup.bd.code_size as usize * 8);
    let mut rng = Rng::new(1);
    let random = (0..200).map(|_| rng.distinct(flips as u64, bits as u64));
    let random = random.map(|bits| bits.into_iter().map(|bit| bit as usize).collect());
    let ends: [Vec<usize>; 2] = [(0..flips).collect(), (bits - flips..bits).collect()];
    for flipped in ends.into_iter().chain(random) {
        ram.prog(0, 0, &data).unwrap();
        ram.flip(&flipped);
        let expected = if is_corrected { Ok(data.clone()) } else { Err(LFS_ERR_CORRUPT) };
        assert_eq!(ram.read(0, 0, data.len()), expected, "flips at {flipped:?} of {bits}");
    }
}

/// Data sizes on both sides of each limit, with the flips that are safe to correct.
const SAFE: [(u32, i32); 6] = [(1, 3), (21, 3), (22, 2), (371, 2), (372, 1), (70_000, 1)];

#[test]
fn by_default_a_read_corrects_as_many_flips_as_is_safe() {
    for (data, safe) in SAFE {
        for flips in 1..=safe {
            assert_reads(Setup::new(data + 4, 1, 1), flips as usize, true);
        }
    }
}

#[test]
fn by_default_a_read_corrects_no_more_flips_than_is_safe() {
    // At these sizes, the distance is high enough to detect one flip more.
    assert_reads(Setup::new(22 + 4, 1, 1), 3, false);
    assert_reads(Setup::new(372 + 4, 1, 1), 2, false);
}

#[test]
fn a_lowered_count_corrects_that_many_and_detects_the_rest_of_the_distance() {
    // 12 data bytes have a distance of 7.
    for (error_correction, corrects) in [(-1, 0), (1, 1), (2, 2), (3, 3)] {
        for flips in 0..7 - corrects {
            let setup = Setup::new(16, 1, 1).correcting(error_correction);
            assert_reads(setup, flips, flips <= corrects);
        }
    }
}

#[test]
fn a_count_that_is_unsafe_or_meaningless_is_refused() {
    for (data, safe) in SAFE {
        for count in [i32::MIN, -2, -1, 0, 1, 2, 3, 4, 9, i32::MAX] {
            let error = Setup::new(data + 4, 1, 1).correcting(count).create().err();
            let expected = (!(-1..=safe).contains(&count)).then_some(LFS_ERR_INVAL);
            assert_eq!(error, expected, "{count} flips in {data} bytes");
        }
    }
}

#[test]
fn the_safe_count_depends_on_the_codeword_and_not_on_the_read_size() {
    let setup = Setup::new(16, 40, 1).with(|setup| setup.lfs.read_size = 480);
    for count in [0, 3] {
        let ram = setup.correcting(count).create().unwrap();
        ram.prog(0, 0, &pattern(480, 1)).unwrap();
        ram.flip(&(0..40).flat_map(|i| [i * 128, i * 128 + 50, i * 128 + 127]).collect::<Vec<_>>());
        assert_eq!(ram.read(0, 0, 480), Ok(pattern(480, 1)));
    }
}

#[test]
fn a_read_never_writes_back() {
    let ram = Setup::new(16, 2, 1).correcting(2).create().unwrap();
    ram.prog(0, 0, &pattern(24, 1)).unwrap();
    ram.flip(&[3, 120, 130, 140, 150]);
    let damaged = ram.bytes();
    assert!(ram.read(0, 0, 12).is_ok() && ram.read(0, 12, 12).is_err());
    assert_eq!(ram.bytes(), damaged);
}

#[test]
fn a_failed_read_zeroes_its_whole_buffer_and_nothing_else() {
    let ram = Setup::new(16, 3, 1).correcting(-1).create().unwrap();
    ram.prog(0, 0, &pattern(36, 1)).unwrap();
    ram.flip(&[130]);
    let mut buffer = [0xEE; 38];
    assert_eq!(ram.read_into(0, 0, &mut buffer[1..37]), Err(LFS_ERR_CORRUPT));
    assert_eq!(buffer[..], [&[0xEE][..], &[0; 36], &[0xEE]].concat());
}
