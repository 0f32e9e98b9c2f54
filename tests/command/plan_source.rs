//! What `plan` prints is kept in files, which are compiled into this test and run.

use crate::common::{Disk, Fs, Quirky, Shared, bindings::*};
use crate::line::{json, output};
use crate::nand_firmware::{Firmware, Mode};
use eccbd::nand::ChipGeometry;
use eccbd::sim::{Flash, NandFlash};
use eccbd::{Device, Geometry};
use littlefs2::fs::Filesystem;
use littlefs2::{consts, driver::Storage, io, path};

const ERASE_SIZE: usize = 4096;
const BLOCKS: usize = 16;
const DATA: [u8; 5000] = [0xA5; 5000];

fn medium(page: usize, options: &str) -> Quirky {
    let flash =
        Flash::new(Geometry::new(1, page as u32, ERASE_SIZE as u32, BLOCKS as u32).unwrap());
    if !options.contains("zeros") {
        return Quirky::new(&flash);
    }
    let ram = Quirky::new(&flash.with_overwrites());
    ram.flash.damage(|bytes| bytes.fill(0));
    ram.after_erase(|_, cells| cells.fill(0));
    ram
}

/// A user's driver.
struct Driver<const PAGE: usize>(Quirky);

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

macro_rules! printed {
    ($name:ident, $options:literal) => {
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
    };
}

macro_rules! plans {
    ($($name:ident, $in_c:ident, $page:literal: $options:literal;)*) => {$(
        mod $name {
            use super::*;

            printed!($name, $options);

            #[test]
            fn rust_writes_where_c_formatted_and_c_reads_it_through_the_promised_damage() {
                let (flash, state) = (medium($page, $options), Shared::new(eccbd_fs_t::default()));
                let lower = Disk::new(flash.clone()).with(|it| it.cache_size = 2048);
                let lower = lower.with(|it| it.disk_version = 0x2_0000);
                // SAFETY: both outlive the mount, and no other test calls this function.
                let mount = || unsafe { Fs::mount_by(|lfs| $in_c(state.as_ptr(), lfs, lower.config())) };
                drop(mount().unwrap());

                let mut storage = printed::protect(Driver::<$page>(flash.clone())).unwrap();
                storage.check().unwrap();
                Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("f"), &DATA)).unwrap();
                damage_to_the_limit(&flash.flash, $options);
                assert_eq!(mount().unwrap().read("f").unwrap(), DATA);
            }
        }
    )*};
}

plans! {
    usual, test_plan_usual, 1: "";
    paged, test_plan_paged, 256: "--page-size 256 --ber 1e-5 --capacity 16MiB --cache-size 512";
    large, test_plan_large, 2048: "--page-size 2048 --code rs-12";
    ram, test_plan_ram, 1: "--blank zeros --code crc16-hd5 --codeword 16 --correct 0";
    mirror, test_plan_mirror, 1: "--mirror";
}

macro_rules! nand_plans {
    ($($name:ident, $in_c:ident, $flips:literal: $options:literal;)*) => {$(
        mod $name {
            use super::*;

            printed!($name, $options);

            #[test]
            fn c_reads_what_rust_wrote_through_the_promised_damage() {
                let chip = NandFlash::new(ChipGeometry::new(2048, 64, 64, 16).unwrap());
                let is_on_die = $options.contains("on-die");
                let chip = if is_on_die { chip.with_on_die_correction($flips) } else { chip };
                let mut storage = printed::protect(chip.clone()).unwrap();
                storage.format().unwrap();
                Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("f"), &DATA)).unwrap();
                for block in 0..16 {
                    chip.damage_page(block, 1, |cells, _| cells[0] ^= 0xFF >> (8 - $flips));
                }

                let (driver, state) = (Firmware::new(chip, Mode::Bch(1)), Shared::new(eccbd_nand_t::default()));
                // SAFETY: both outlive the mount, and no other test calls this function.
                let fs = unsafe { Fs::mount_by(|lfs| $in_c(state.as_ptr(), lfs, &driver.cfg, driver.chip)) };
                assert_eq!(fs.unwrap().read("f").unwrap(), DATA);
            }
        }
    )*};
}

nand_plans! {
    linux, test_plan_linux, 4: "--code linux-bch-4 --capacity 2MiB";
    nand, test_plan_nand, 8: "--spare-size 64 --capacity 2MiB";
    on_die, test_plan_on_die, 4: "--code on-die --correct 4 --capacity 2MiB";
}

#[test]
fn the_wrappers_macros_are_printed_only_if_they_can_say_the_whole_layout() {
    let line = "\n-DECCBD_WRAP_CODE=eccbd_crc32_hd6 -DECCBD_WRAP_CODE_SIZE=64 \
                -DECCBD_WRAP_UNIT_SIZE=64 -DECCBD_WRAP_BUFFER_SIZE=256\n";
    assert!(output("plan --cache-size 256").contains(line));
    assert!(output("plan --mirror").contains(" -DECCBD_WRAP_MIRROR -DECCBD_WRAP_BUFFER_SIZE=64\n"));
    for options in ["--code rs-12", "--correct 1", "--spare-size 64"] {
        assert!(!output(&format!("plan {options}")).contains("ECCBD_WRAP"));
    }
}
