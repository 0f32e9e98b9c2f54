//! NOR flash, firmware with Zephyr's sizes, and ways to find and harm what is stored.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Disk, ErrorCode, Firmware, Fs};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, Harm};
use eccbd::{Code, CodeConfig, Device, Geometry};

pub const BLOCK: usize = 1024;

pub fn flash() -> Flash {
    Flash::new(Geometry::new(16, 16, BLOCK as u32, 32).unwrap())
}

/// The `lfs_config` of firmware that has never heard of us.
pub fn disk<D: Device<Error: ErrorCode> + 'static>(device: D, cache_size: u32) -> Disk {
    Disk::new(device).with(|lfs| lfs.cache_size = cache_size)
}

pub fn boot(flash: &Flash) -> Firmware {
    boot_with(flash, 0)
}

pub fn boot_with(flash: &Flash, flags: u32) -> Firmware {
    Firmware::with_flags(disk(flash.clone(), 256), flags)
}

/// A protected filesystem on which `work` has been done.
pub fn holding(work: impl FnOnce(&Fs)) -> Flash {
    let flash = flash();
    work(&boot(&flash).mount_or_format().unwrap());
    flash
}

/// `dir/setting` has been "first", "second" and "third", each in a commit of its own.
pub fn three_versions() -> Flash {
    holding(|fs| {
        fs.write("other", &noise(1, 1500)).unwrap();
        fs.mkdir("dir").unwrap();
        for version in ["first", "second", "third"] {
            fs.write("dir/setting", version.as_bytes()).unwrap();
        }
    })
}

/// Where the last copy of `bytes` lies.
pub fn find(flash: &Flash, bytes: &[u8]) -> usize {
    let cells = flash.bytes();
    (0..cells.len()).rfind(|&at| cells[at..].starts_with(bytes)).expect("the bytes are stored")
}

/// Where the other block of the pair has the same bytes as those at `address`.
pub fn copy_of(flash: &Flash, address: usize) -> Option<usize> {
    let cells = flash.bytes();
    let blocks: Vec<_> = cells.chunks(BLOCK).collect();
    let is_copy = |&it: &usize| it != address / BLOCK && blocks[it] == blocks[address / BLOCK];
    (0..blocks.len()).find(is_copy).map(|block| block * BLOCK + address % BLOCK)
}

/// Where `bytes` lie in each block of their directory.
pub fn find_both(flash: &Flash, bytes: &[u8]) -> [usize; 2] {
    let address = find(flash, bytes);
    [address, copy_of(flash, address).expect("the directory has its copy")]
}

/// Does `harm` at each of `addresses`.
pub fn at_both(flash: &Flash, addresses: [usize; 2], harm: fn(&Flash, usize)) {
    addresses.into_iter().for_each(|address| harm(flash, address));
}

/// Writes `count` until the root has been compacted. Returns its value, and the cells before that.
pub fn compact_root(flash: &Flash, fs: &Fs) -> (u8, Vec<u8>) {
    let erases = flash.counts().erases;
    let mut writes = (0..).map(|turn| (turn, flash.bytes(), fs.write("count", &[turn]).unwrap()));
    writes
        .find(|_| flash.counts().erases > erases)
        .map(|(turn, before, ())| (turn, before))
        .unwrap()
}

/// Three flips: one more than the code corrects.
pub fn flip_three(flash: &Flash, address: usize) {
    flash.damage(|cells| cells[address] ^= 0b111);
}

/// XORs noise into a whole codeword. Doing it again undoes it.
pub fn scramble(flash: &Flash, address: usize) {
    let start = address / 64 * 64;
    let pattern = noise(start as u64, 64);
    flash.damage(|cells| {
        cells[start..].iter_mut().zip(pattern).for_each(|(cell, bits)| *cell ^= bits)
    });
}

/// The first pair of a directory, with the block in use first.
pub fn pair_of(fs: &Fs, path: &std::ffi::CStr) -> [u32; 2] {
    let mut dir = lfs_dir_t::default();
    // SAFETY: the filesystem is mounted, and the handle is closed before it goes.
    unsafe {
        assert_eq!(lfs_dir_open(fs.as_ptr(), &mut dir, path.as_ptr()), 0);
        assert_eq!(lfs_dir_close(fs.as_ptr(), &mut dir), 0);
    }
    dir.m.pair
}

/// Block 0 has one commit, and block 1 the older log, as before the copy is made. Also gives the value
/// of `count`, and the address of that commit's last unit.
pub fn just_compacted() -> (Flash, u8, usize) {
    let flash = flash();
    let (count, before) = compact_root(&flash, &boot(&flash).mount_or_format().unwrap());
    flash.damage(|cells| cells[BLOCK..][..BLOCK].copy_from_slice(&before[BLOCK..][..BLOCK]));
    (flash.clone(), count, end_of(&flash, 0) - 64)
}

/// Where the first erased unit of a block lies.
pub fn end_of(flash: &Flash, block: u32) -> usize {
    let cells = flash.bytes();
    (block as usize * BLOCK..).step_by(64).find(|&at| cells[at..][..64] == [0xFF; 64]).unwrap()
}

/// The codeword that holds 60 bytes.
pub fn encoded(data: &[u8]) -> Vec<u8> {
    let mut codeword = [data, &[0; 4]].concat();
    let (data, check) = codeword.split_at_mut(60);
    Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap().encode(data, check).unwrap();
    codeword
}

/// `dir/count` has been 0 to `last`. Also gives where the directory's blocks start.
pub fn counted(last: u8) -> (Flash, [usize; 2]) {
    let mut pair = [0; 2];
    let flash = holding(|fs| {
        fs.mkdir("dir").unwrap();
        (0..=last).for_each(|count| fs.write("dir/count", &[count]).unwrap());
        pair = pair_of(fs, c"dir");
    });
    (flash, pair.map(|block| block as usize * BLOCK))
}

pub fn block_at(flash: &Flash, start: usize) -> Vec<u8> {
    flash.bytes()[start..][..BLOCK].to_vec()
}

pub fn last_unit(flash: &Flash, start: usize) -> usize {
    start + block_at(flash, start).iter().rposition(|&byte| byte != 0xFF).unwrap() / 64 * 64
}

/// The first byte of `dir/count`, after the loss of either block of its directory.
pub fn without_each_block(flash: &Flash) -> [Option<u8>; 2] {
    let read_only = |flash: &Flash| boot_with(flash, ECCBD_READ_ONLY);
    let pair = pair_of(&read_only(flash).mount().unwrap(), c"dir");
    pair.map(|block| {
        let (flash, start) = (flash.fork(), block as usize * BLOCK);
        flash.harm(start..start + BLOCK, Harm::Noise).unwrap();
        read_only(&flash).mount().and_then(|fs| fs.read("dir/count")).ok().map(|it| it[0])
    })
}

/// The header and the twin of the unit at `address`, as the specification has them.
pub fn twin_of(flash: &Flash, address: usize) -> [Vec<u8>; 2] {
    let offset = (address % BLOCK / 64 * 60) as u32;
    let header = offset.to_le_bytes().map(|byte| byte ^ 0xC3).repeat(15);
    let twin = flash.bytes()[address..][..60].iter().map(|byte| byte ^ 0x5A).collect();
    [header, twin].map(|data| encoded(&data))
}
