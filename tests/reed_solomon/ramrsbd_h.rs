//! The contract of ramrsbd.h.

use crate::common::bindings::*;
use crate::common::{Disk, Shared};
use crate::littlefs::{assert_intact, fill};
use crate::words::{burst_in_each, damaged, noise};
use eccbd::sim::Rng;
use reed_solomon::Encoder;
use std::slice;

/// Data bytes in an erase unit of [`sizes`].
const BLOCK: u32 = 32 * 120;

fn sizes() -> (ramrsbd_config, lfs_config) {
    let device = ramrsbd_config {
        code_size: 128,
        ecc_size: 8,
        erase_size: 4096,
        erase_count: 16,
        ..Default::default()
    };
    let littlefs = lfs_config {
        read: Some(ramrsbd_read),
        prog: Some(ramrsbd_prog),
        erase: Some(ramrsbd_erase),
        sync: Some(ramrsbd_sync),
        read_size: 120,
        prog_size: 120,
        cache_size: 120,
        block_size: BLOCK,
        block_count: 16,
        ..Disk::tuning()
    };
    (device, littlefs)
}

struct Ram {
    created: i32,
    config: lfs_config,
    state: Shared<ramrsbd_t>,
    _sizes: Shared<ramrsbd_config>,
}

impl Ram {
    /// Whatever `change` points a field at must outlive the device.
    fn new(change: impl FnOnce(&mut ramrsbd_config, &mut lfs_config)) -> Self {
        let (mut device, mut config) = sizes();
        change(&mut device, &mut config);
        let (state, device) = (Shared::new(ramrsbd_t::default()), Shared::new(device));
        config.context = state.as_ptr().cast();
        // SAFETY: the state and the device's configuration live as long as `Self`.
        let created = unsafe { ramrsbd_create(&config, device.as_ptr()) };
        Self { created, config, state, _sizes: device }
    }

    fn medium(&mut self) -> &mut [u8] {
        assert_eq!(self.created, 0);
        // SAFETY: a device that was created has a buffer of this size.
        unsafe {
            let ramrsbd_t { buffer, cfg, .. } = *self.state.as_ptr();
            slice::from_raw_parts_mut(buffer, ((*cfg).erase_size * (*cfg).erase_count) as usize)
        }
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> i32 {
        // SAFETY: the length is the slice's.
        unsafe {
            ramrsbd_prog(&self.config, block, offset, data.as_ptr().cast(), data.len() as u32)
        }
    }

    fn read(&mut self, block: u32, offset: u32, len: u32) -> (i32, Vec<u8>) {
        let mut data = vec![0xAA; len as usize];
        // SAFETY: the length is the buffer's.
        (unsafe { ramrsbd_read(&self.config, block, offset, data.as_mut_ptr().cast(), len) }, data)
    }

    fn erase(&mut self, block: u32) -> i32 {
        // SAFETY: the device has been through creation.
        unsafe { ramrsbd_erase(&self.config, block) }
    }
}

impl Drop for Ram {
    fn drop(&mut self) {
        // SAFETY: as in `erase`.
        unsafe { ramrsbd_destroy(&self.config) };
    }
}

#[test]
fn each_size_stores_plain_codewords_and_corrects_without_writing_back() {
    let rng = &mut Rng::new(1);
    for (len, check_len) in [(3, 2), (16, 1), (64, 5), (128, 8), (255, 32), (255, 254)] {
        let data_len = len - check_len;
        let mut ram = Ram::new(|device, lfs| {
            (device.code_size, device.ecc_size, device.erase_size) = (len, check_len, 4 * len);
            (lfs.read_size, lfs.prog_size, lfs.block_size) = (data_len, data_len, 4 * data_len);
        });
        let data = noise(rng, 2 * data_len as usize);
        assert_eq!(ram.program(1, data_len, &data), 0);

        let mut expected = vec![0; ram.medium().len()];
        let stored = expected.chunks_mut(len as usize).skip(5);
        for (word, data) in stored.zip(data.chunks(data_len as usize)) {
            word.copy_from_slice(&Encoder::new(check_len as usize).encode(data));
        }
        assert_eq!(ram.medium(), expected);

        for word in ram.medium().chunks_mut(len as usize) {
            word.copy_from_slice(&damaged(rng, word, check_len as usize / 2));
        }
        let before = ram.medium().to_vec();
        assert_eq!(ram.read(1, data_len, 2 * data_len), (0, data));
        assert_eq!(ram.read(15, 0, data_len), (0, vec![0; data_len as usize]));
        assert_eq!(ram.erase(1), 0);
        assert_eq!(ram.medium(), before);
    }
}

#[test]
fn damage_past_error_correction_fails_and_zeroes_the_whole_read() {
    for (setting, corrects) in [(0, 4), (4, 4), (2, 2), (-1, 0)] {
        let mut ram = Ram::new(|device, _| device.error_correction = setting);
        ram.program(0, 0, &[7; 360]);
        ram.medium()[128..128 + corrects].fill(0);
        assert_eq!(ram.read(0, 0, 360), (0, vec![7; 360]));
        ram.medium()[255] ^= 1;
        assert_eq!(ram.read(0, 0, 360), (LFS_ERR_CORRUPT, vec![0; 360]));
    }
}

#[test]
fn a_broken_rule_is_refused_and_so_is_every_later_call() {
    let changes: [fn(&mut ramrsbd_config, &mut lfs_config); _] = [
        |device, _| (device.code_size, device.ecc_size) = (256, 136),
        |device, _| (device.code_size, device.ecc_size, device.erase_size) = (120, 0, BLOCK),
        |device, _| device.ecc_size = 128,
        |device, _| device.ecc_size = u32::MAX,
        |device, _| device.code_size = 0,
        |device, _| device.erase_size = 4100,
        |device, _| device.erase_size = 0,
        |device, _| device.erase_count = 0,
        |device, _| device.erase_count = 1 << 19,
        |device, _| device.error_correction = 5,
        |device, _| device.error_correction = -2,
        |device, _| device.p = [1; 8].as_ptr(),
        |_, lfs| lfs.read_size = 128,
        |_, lfs| lfs.prog_size = 60,
        |_, lfs| lfs.block_size = 0,
        |_, lfs| lfs.block_size = 2 * BLOCK,
        |_, lfs| lfs.block_count = 17,
    ];
    for (case, change) in changes.into_iter().enumerate() {
        let mut ram = Ram::new(change);
        let results = [ram.created, ram.read(0, 0, 120).0, ram.program(0, 0, &[]), ram.erase(0)];
        assert_eq!(results, [LFS_ERR_INVAL; 4], "case {case}");
    }
}

#[test]
fn a_transfer_outside_whole_codewords_of_one_block_is_refused() {
    let mut ram = Ram::new(|_, _| {});
    let far = u32::MAX / 120 * 120;
    for (block, offset, len) in
        [(16, 0, 120), (0, 1, 120), (0, 0, 119), (0, BLOCK, 120), (0, far, 240)]
    {
        assert_eq!(ram.read(block, offset, len).0, LFS_ERR_INVAL);
        assert_eq!(ram.program(block, offset, &vec![1; len as usize]), LFS_ERR_INVAL);
    }
    assert_eq!(ram.erase(16), LFS_ERR_INVAL);
    assert!(ram.medium().iter().all(|&byte| byte == 0));
}

#[test]
fn blocks_of_several_erase_units_do_not_overlap() {
    let mut ram = Ram::new(|_, lfs| (lfs.block_size, lfs.block_count) = (2 * BLOCK, 0));
    let contents = |block: u32| vec![block as u8 + 1; 2 * BLOCK as usize];
    (0..8).for_each(|block| assert_eq!(ram.program(block, 0, &contents(block)), 0));
    (0..8).for_each(|block| assert_eq!(ram.read(block, 0, 2 * BLOCK), (0, contents(block))));
    assert_eq!(ram.erase(8), LFS_ERR_INVAL);
}

#[test]
fn the_callers_generator_and_buffers_serve_and_are_not_overrun() {
    let generator = Encoder::new(8).encode(&[1]);
    let (medium, work) = (Shared::new([0xEE_u8; 65_536 + 1]), Shared::new([[0xEE_u8; 9]; 2]));
    let mut ram = Ram::new(|device, _| {
        device.p = generator.ecc().as_ptr();
        device.buffer = medium.as_ptr().cast();
        device.s_buffer = work.as_ptr().cast();
        device.λ_buffer = work.as_ptr().wrapping_byte_add(9).cast();
    });
    assert_eq!(ram.medium().as_mut_ptr(), medium.as_ptr().cast());
    assert_eq!(ram.read(15, BLOCK - 120, 120), (0, vec![0; 120]));
    ram.program(15, BLOCK - 120, &[7; 120]);
    ram.medium()[65_500..65_504].fill(0);
    assert_eq!(ram.read(15, BLOCK - 120, 120), (0, vec![7; 120]));
    drop(ram);

    // SAFETY: the device is gone.
    let (medium, work) = unsafe { (&*medium.as_ptr(), *work.as_ptr()) };
    assert_eq!([medium[65_536], work[0][8], work[1][8]], [0xEE; 3]);
    assert!(work.iter().all(|buffer| *buffer != [0xEE; 9]));
}

#[test]
fn littlefs_survives_a_burst_in_every_codeword() {
    let mut ram = Ram::new(|_, _| {});
    // SAFETY: `ram` outlives the disk.
    let disk = unsafe { Disk::from_config(ram.config, ()) };
    let blob = fill(&disk);
    burst_in_each(&mut Rng::new(2), ram.medium(), 128, 4);
    assert_intact(&disk, &blob);
}
