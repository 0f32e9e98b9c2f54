//! What `plan` prints is kept in files, which are compiled into this test and run.

use crate::common::{Disk, bindings::*};
use crate::line::{json, output};
use eccbd::sim::Flash;
use eccbd::{Device, Geometry};
use littlefs2::fs::Filesystem;
use littlefs2::{consts, driver::Storage, io, path};

const ERASE_SIZE: usize = 4096;
const BLOCKS: usize = 8;
const DATA: [u8; 5000] = [0xA5; 5000];

fn flash(page: usize) -> Flash {
    Flash::new(Geometry::new(1, page as u32, ERASE_SIZE as u32, BLOCKS as u32).unwrap())
}

/// A user's driver.
struct Driver<const PAGE: usize>(Flash);

impl<const PAGE: usize> Storage for Driver<PAGE> {
    const READ_SIZE: usize = 1;
    const WRITE_SIZE: usize = PAGE;
    const BLOCK_SIZE: usize = ERASE_SIZE;
    const BLOCK_COUNT: usize = BLOCKS;
    type CACHE_SIZE = consts::U2048;
    type LOOKAHEAD_SIZE = consts::U1;

    fn read(&mut self, at: usize, data: &mut [u8]) -> io::Result<usize> {
        self.0.read((at / ERASE_SIZE) as u32, (at % ERASE_SIZE) as u32, data).unwrap();
        Ok(data.len())
    }

    fn write(&mut self, at: usize, data: &[u8]) -> io::Result<usize> {
        self.0.program((at / ERASE_SIZE) as u32, (at % ERASE_SIZE) as u32, data).unwrap();
        Ok(data.len())
    }

    fn erase(&mut self, at: usize, len: usize) -> io::Result<usize> {
        self.0.erase((at / ERASE_SIZE) as u32).unwrap();
        Ok(len)
    }
}

/// Spoils as many bytes in each codeword as the plan says are corrected.
fn damage_to_the_limit(flash: &Flash, options: &str) {
    let best = &json(&format!("plan {options}"))["recommended"];
    let [len, corrects, symbol_bits] =
        ["codeword", "corrects", "symbol_bits"].map(|field| best[field].as_u64().unwrap() as usize);
    flash.damage(|bytes| {
        let spoiled = bytes.chunks_mut(len).flat_map(|codeword| &mut codeword[..corrects]);
        spoiled.for_each(|byte| *byte ^= 0xFF >> (8 - symbol_bits));
    });
}

macro_rules! plans {
    ($($name:ident, $in_c:ident, $page:literal: $options:literal;)*) => {$(
        mod $name {
            use super::*;

            mod printed {
                include!(concat!("plans/", stringify!($name), ".rs"));
            }

            #[test]
            fn the_compiled_files_are_what_plan_prints() {
                let rust = include_str!(concat!("plans/", stringify!($name), ".rs"));
                let c = include_str!(concat!("../c/support/plans/", stringify!($name), ".c"));
                assert_eq!(output(concat!("plan --emit rust ", $options)), rust);
                assert_eq!(output(concat!("plan --emit c ", $options)), c);
                assert!(output(concat!("plan ", $options)).ends_with(c));
            }

            #[test]
            fn c_reads_what_rust_wrote_through_the_promised_damage() {
                let flash = flash($page);
                let mut storage = printed::protect(Driver::<$page>(flash.clone())).unwrap();
                Filesystem::format(&mut storage).unwrap();
                Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("f"), &DATA)).unwrap();
                damage_to_the_limit(&flash, $options);

                let lower = Disk::new(flash);
                // SAFETY: `lower` outlives the layer, and no other test calls this function.
                let disk = unsafe { Disk::from_config(*$in_c(lower.config()).as_ref().unwrap(), lower) };
                assert_eq!(disk.mount().unwrap().read("f").unwrap(), DATA);
            }
        }
    )*};
}

plans! {
    usual, test_plan_usual, 1: "";
    paged, test_plan_paged, 256: "--page-size 256 --ber 1e-5 --capacity 16MiB";
    large, test_plan_large, 2048: "--page-size 2048 --code rs-12";
    ram, test_plan_ram, 1: "--blank zeros --code crc16-hd5 --codeword 16 --correct 0";
}
