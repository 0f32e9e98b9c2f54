//! Codes, files and drivers that the adapters' tests share.

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, Rng};
use eccbd::{CodeConfig, Geometry};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::io;
use littlefs2::path::{Path, PathBuf};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

pub fn hd6(codeword_len: usize) -> Crc {
    Crc::new(&CRC32_HD6, CodeConfig::new(codeword_len)).unwrap()
}

/// Bytes that differ for each `seed`.
pub fn pattern(seed: u32, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::new(seed.into()).fill(&mut bytes);
    bytes
}

pub fn path(text: &str) -> PathBuf {
    text.try_into().unwrap()
}

pub fn read_file<S: Storage>(fs: &Filesystem<S>, path: &Path) -> io::Result<Vec<u8>> {
    fs.open_file_and_then(path, |file| {
        let mut contents = vec![0; file.len()?];
        assert_eq!(file.read(&mut contents)?, contents.len());
        Ok(contents)
    })
}

/// Flips `count` different bits in each codeword, erased ones too.
pub fn flip_in_each_codeword(medium: &mut [u8], codeword_len: usize, count: usize) {
    for (index, codeword) in medium.chunks_mut(codeword_len).enumerate() {
        for flip in 0..count {
            let bit = (index * 37 + flip * 41) % (codeword_len * 8);
            codeword[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

/// Erased flash that is read by the byte and programmed in words of 4.
pub fn chip(erase_size: u32, block_count: u32) -> Flash {
    Flash::new(Geometry::new(1, 4, erase_size, block_count).unwrap())
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return value;
        }
    }
}
