//! Where blocks lie, and which configurations and calls are refused.

use super::common::bindings::{LFS_ERR_INVAL, ramcrc32bd_sync};
use super::{Setup, pattern};

#[test]
fn a_given_buffer_is_zeroed_and_used_to_its_last_byte_and_no_further() {
    let mut memory = [0xEE_u8; 66];
    let buffer = memory[1..].as_mut_ptr().cast();
    let ram = Setup::new(16, 2, 2).with(|setup| setup.bd.buffer = buffer).create().unwrap();
    assert_eq!(ram.bytes(), [0; 64]);
    assert_eq!(ram.read(0, 0, 24), Ok(vec![0; 24]));
    ram.prog(1, 12, &pattern(12, 1)).unwrap();
    drop(ram);
    assert_eq!(memory[49..61], pattern(12, 1));
    assert_eq!([memory[0], memory[65]], [0xEE; 2]);
}

#[test]
fn erase_and_sync_change_nothing() {
    let ram = Setup::new(16, 2, 2).create().unwrap();
    ram.prog(1, 0, &pattern(24, 1)).unwrap();
    let before = ram.bytes();
    assert_eq!(ram.erase(1), Ok(()));
    // SAFETY: the device has been created.
    assert_eq!(unsafe { ramcrc32bd_sync(&ram.lfs) }, 0);
    assert_eq!(ram.bytes(), before);
}

#[test]
fn a_block_takes_whole_erase_units_and_never_overlaps_its_neighbour() {
    // An erase unit is 32 bytes, and holds 24 of data.
    for (block_size, units) in [(12, 1), (24, 1), (36, 2), (48, 2), (72, 3)] {
        let blocks = 7 / units;
        let setup = Setup::new(16, 2, 7)
            .with(|setup| (setup.lfs.block_size, setup.lfs.block_count) = (block_size as u32, 0));
        let ram = setup.create().unwrap();
        (0..blocks).for_each(|i| ram.prog(i as u32, 0, &pattern(block_size, i)).unwrap());
        for i in 0..blocks {
            assert_eq!(ram.read(i as u32, 0, block_size), Ok(pattern(block_size, i)));
            assert_eq!(ram.bytes()[i * units * 32..][..12], pattern(12, i));
        }
        assert_eq!(ram.prog(blocks as u32, 0, &[1; 12]), Err(LFS_ERR_INVAL));
    }
}

#[test]
fn a_bad_configuration_is_refused_and_leaves_a_device_that_refuses_every_call() {
    type Mistake = fn(&mut Setup);
    let mistakes: [(&str, Mistake); _] = [
        ("no codeword", |s| s.bd.code_size = 0),
        ("no room for data", |s| s.bd.code_size = 4),
        ("a codeword past the limit", |s| *s = Setup::new((1 << 27) + 5, 1, 1)),
        ("no erase unit", |s| s.bd.erase_size = 0),
        ("a ragged erase unit", |s| s.bd.erase_size = 72),
        ("no erase units", |s| (s.bd.erase_count, s.lfs.block_count) = (0, 0)),
        ("2 GiB", |s| s.bd.erase_count = 1 << 25),
        ("a size that wraps round", |s| s.bd.erase_count = (1 << 26) + 4),
        ("a physical read_size", |s| s.lfs.read_size = 16),
        ("a physical prog_size", |s| s.lfs.prog_size = 16),
        ("a physical block_size", |s| s.lfs.block_size = 64),
        ("no block_size", |s| s.lfs.block_size = 0),
        ("more blocks than units", |s| s.lfs.block_count = 5),
        ("more large blocks than fit", |s| (s.lfs.block_size, s.lfs.block_count) = (96, 3)),
        ("a block beyond the device", |s| (s.lfs.block_size, s.lfs.block_count) = (240, 0)),
    ];
    assert!(Setup::new(16, 4, 4).create().is_ok());
    for (name, mistake) in mistakes {
        let (ram, status) = Setup::new(16, 4, 4).with(mistake).attempt();
        assert_eq!(status, LFS_ERR_INVAL, "{name}");
        let calls = [ram.read(0, 0, 12).map(drop), ram.prog(0, 0, &[1; 12]), ram.erase(0)];
        assert_eq!(calls, [Err(LFS_ERR_INVAL); 3], "{name}");
    }
}

#[test]
fn a_misaligned_or_out_of_range_call_is_refused_and_touches_nothing() {
    let ram = Setup::new(16, 4, 4).create().unwrap();
    let wraps_round = u32::MAX / 12 * 12;
    let calls = [(4, 0, 12), (u32::MAX, 0, 12), (0, 1, 12), (0, 0, 13), (0, 48, 12), (0, 36, 24)];
    for (block, offset, len) in calls.into_iter().chain([(0, wraps_round, 12)]) {
        let mut buffer = vec![0xEE; len];
        assert_eq!(ram.read_into(block, offset, &mut buffer), Err(LFS_ERR_INVAL));
        assert_eq!(buffer, vec![0xEE; len]);
        assert_eq!(ram.prog(block, offset, &buffer), Err(LFS_ERR_INVAL));
    }
    assert_eq!(ram.erase(4), Err(LFS_ERR_INVAL));
    assert_eq!(ram.prog(3, 48, &[]), Ok(()));
    assert_eq!(ram.bytes(), [0; 256]);
}
