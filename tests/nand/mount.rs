//! The mount and the scrub on NAND.

use crate::ageing::Ageing;
use crate::common::bindings::*;
use crate::common::{Disk, LfsResult};
use crate::firmware::{Firmware, Mode};
use crate::rig::*;
use eccbd::adapter::littlefs2_08::{MountError, Outcome, Scrub};
use eccbd::nand::{Chip, ChipGeometry, Nand, OnDie, Report, Status};
use eccbd::sim::{FlashError, NandFlash, Tear};
use littlefs2::{fs::Filesystem, path};
use std::ffi::{c_int, c_void};

const MODES: [Mode; 6] =
    [Mode::Bch(1), Mode::Bch(4), Mode::Bch(8), Mode::OnDie(1), Mode::OnDie(4), Mode::OnDie(8)];

fn chip_for(mode: Mode) -> NandFlash {
    Ageing::new(geometry(BLOCKS), mode, 0..=0, 1).flash
}

/// The block that holds `data` at the start of one of its pages, and that page.
fn find(chip: &NandFlash, data: &[u8]) -> (u32, u32) {
    let index = chip.bytes().chunks(PAGE + 64).position(|page| page.starts_with(&data[..64]));
    (index.unwrap() as u32 / PAGES, index.unwrap() as u32 % PAGES)
}

#[test]
fn littlefs_gets_whole_pages_and_blocks_and_short_logs() {
    let chip = NandFlash::new(ChipGeometry::new(2048, 64, 64, 1024).unwrap());
    chip.mark_bad(0, 0, 0);
    let firmware = Firmware::new(chip, Mode::Bch(8));
    assert_eq!(firmware.mount().err(), Some(LFS_ERR_CORRUPT));
    assert_eq!(firmware.state().state, ECCBD_FS_NONE);
    let fs = firmware.fresh();
    // SAFETY: the filesystem is mounted.
    let cfg = unsafe { *(*fs.as_ptr()).cfg };
    assert_eq!([cfg.read_size, cfg.prog_size, cfg.cache_size], [2048; 3]);
    assert_eq!((cfg.block_size, cfg.block_count, cfg.metadata_max), (131_072, 998, 32_768));
    assert_eq!(firmware.wear(), [1, 20]);
}

#[test]
fn routine_flips_cost_no_erase() {
    for mode in MODES {
        let erases = |flips| {
            let chip = Ageing::new(geometry(BLOCKS), mode, flips..=flips, 1);
            Firmware::new(chip.clone(), mode).format().unwrap();
            let mut worst = 0;
            for boot in 0..20 {
                let firmware = Firmware::new(chip.clone(), mode);
                let fs = firmware.mount().unwrap();
                fs.write("count", &[boot]).unwrap();
                fs.append("log", &noise(boot.into(), 700)).unwrap();
                firmware.scrub(&fs).unwrap();
                worst = firmware.state().health.worst_codeword_bits;
            }
            assert_eq!(u64::from(worst), flips);
            chip.flash.counts().erases
        };
        assert_eq!(erases(mode.threshold() - 1), erases(0), "{mode:?}");
        assert!(erases(mode.threshold()) > erases(0), "{mode:?}");
    }
}

/// Its own correction passes over erased pages, each of which has a flip.
#[derive(Clone)]
struct SkipsErasedPages(NandFlash);

impl Chip for SkipsErasedPages {
    type Error = FlashError;

    fn geometry(&self) -> ChipGeometry {
        self.0.geometry()
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, FlashError> {
        let report = self.0.read_page(block, page, bytes)?;
        bytes[100] ^= u8::from(bytes.iter().all(|&byte| byte == 0xFF));
        Ok(report)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, FlashError> {
        self.0.program_page(block, page, bytes)
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, FlashError> {
        self.0.erase_block(block)
    }
}

#[test]
fn flips_that_the_chip_leaves_in_erased_pages_lose_nothing() {
    for mode in [1, 4, 8].map(Mode::OnDie) {
        let firmware = Firmware::new(SkipsErasedPages(chip_for(mode)), mode);
        firmware.format().unwrap();
        for boot in 0..20 {
            firmware.mount().unwrap().append("log", &noise(boot, 700)).unwrap();
        }
        let log = (0..20).flat_map(|boot| noise(boot, 700)).collect();
        assert_eq!(firmware.mount().unwrap().read("log"), Ok(log), "{mode:?}");
    }
}

/// Reads a file again and again, and returns how often the scrub refreshed it.
fn read_again_and_again(mode: Mode, scrubs: bool) -> LfsResult<u32> {
    // A flip must take longer to come than a rewrite of the root, which reads it 200 times.
    let (chip, data) = (chip_for(mode).with_read_disturb(600), noise(1, 3 * PAGE));
    let firmware = Firmware::new(chip, mode);
    let fs = firmware.fresh();
    fs.write("map", &data)?;
    let mut refreshed = 0;
    for round in 0..3000 {
        assert_eq!(fs.read("map")?, data);
        if scrubs && round % 10 == 0 {
            let steps = firmware.scrub(&fs)?;
            assert!(steps.iter().all(|step| step.1 == ECCBD_SCRUB_REFRESHED), "{steps:?}");
            refreshed += steps.iter().filter(|step| step.0 == "/map").count() as u32;
        }
    }
    Ok(refreshed)
}

#[test]
fn the_scrub_saves_a_file_that_reading_would_destroy() {
    for mode in MODES {
        assert!(read_again_and_again(mode, false).is_err(), "{mode:?}");
        assert!(read_again_and_again(mode, true).is_ok_and(|it| it >= 2), "{mode:?}");
    }
}

#[test]
fn a_flip_too_many_fails_a_files_read_and_the_scrub_names_it() {
    for mode in MODES {
        let (chip, data) = (chip_for(mode), noise(2, 3 * PAGE));
        Firmware::new(chip.clone(), mode).fresh().write("log", &data).unwrap();
        let (block, page) = find(&chip, &data[PAGE..]);
        flip_in_step(&chip, block, page, 2, mode.corrects() + 1);

        let firmware = Firmware::new(chip, mode);
        let fs = firmware.mount().unwrap();
        assert_eq!([(); 2].map(|()| fs.read("log").is_err()), [true; 2]);
        assert!(firmware.state().health.damaged > 0);
        assert_eq!(firmware.scrub(&fs), Err(LFS_ERR_CORRUPT));
    }
}

#[test]
fn a_damaged_directory_is_refused_until_a_format_has_repaired_it() {
    for mode in MODES {
        let chip = chip_for(mode);
        let firmware = Firmware::new(chip.clone(), mode);
        let fs = firmware.fresh();
        (0..3).for_each(|version| fs.write("settings", &[version]).unwrap());
        drop(fs);
        (0..2).for_each(|block| flip_in_step(&chip, block, 2, 0, mode.corrects() + 1));
        chip.reset_counts();

        assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO), "{mode:?}");
        assert_eq!(firmware.state().state, ECCBD_FS_DAMAGED);
        assert_eq!(chip.counts().erases, 0);
        firmware.format().unwrap();
        assert_eq!(firmware.mount().unwrap().write("settings", &[3]), Ok(()));
    }
}

#[test]
fn a_torn_commit_is_reported_once() {
    for mode in MODES {
        let chip = chip_for(mode);
        let firmware = Firmware::new(chip.clone(), mode);
        let fs = firmware.fresh();
        fs.write("settings", &[1]).unwrap();
        chip.cut_power_after(0, Tear::Everything);
        assert!(fs.write("settings", &noise(3, 200)).is_err());
        drop(fs);
        chip.restore_power();
        (0..2).for_each(|block| chip.damage_page(block, 3, |cells, _| cells[100..].fill(0xFF)));

        for torn in [1, 0] {
            assert_eq!(firmware.mount().unwrap().read("settings"), Ok(vec![1]));
            assert_eq!(firmware.state().findings.torn, torn, "{mode:?}");
        }
    }
}

#[test]
fn an_erase_that_was_cut_after_one_page_is_finished_by_the_mount() {
    for mode in MODES {
        let chip = chip_for(mode);
        let firmware = Firmware::new(chip.clone(), mode);
        let fs = firmware.fresh();
        (0..10).for_each(|version| fs.write("settings", &[version]).unwrap());
        drop(fs);
        let mut image = chip.bytes();
        image[..PAGE + 64].fill(0xFF);
        let firmware =
            Firmware::new(NandFlash::from_image(geometry(BLOCKS), &image).unwrap(), mode);

        for restored in [1, 0] {
            let fs = firmware.mount().unwrap();
            assert_eq!((fs.read("settings"), firmware.scrub(&fs).err()), (Ok(vec![9]), None));
            let findings = firmware.state().findings;
            assert_eq!(findings.torn + findings.restored, restored, "{mode:?}");
        }
    }
}

#[test]
fn a_directory_whose_spare_block_fails_during_the_mount_can_still_be_read() {
    for seed in 0..10 {
        let chip = chip().with_seed(seed);
        // These take all the stand-ins.
        (50..52).for_each(|block| chip.mark_bad(block, 0, 0));
        let firmware = Firmware::new(chip.clone(), Mode::Bch(4));
        let fs = firmware.fresh();
        fs.mkdir("logs").unwrap();
        (0..12).for_each(|version| fs.write("logs/count", &[version]).unwrap());
        let pair: Vec<_> = fs.live_blocks().unwrap().into_iter().skip(2).collect();
        drop(fs);
        for block in pair {
            (0..PAGES).for_each(|page| flip_in_step(&chip, block, page, 0, 4));
            chip.fail_block_after(block, seed % 2);
        }
        for _ in 0..3 {
            assert_eq!(firmware.mount().unwrap().read("logs/count"), Ok(vec![11]));
        }
        // The worn end gets a twin first, so the block that is kept fails too.
        assert_eq!(chip.failed_blocks().len(), 2);
    }
}

#[test]
fn a_copy_that_was_cut_short_in_a_bad_block_fails_no_later_mount() {
    let chip = chip();
    (50..52).for_each(|block| chip.mark_bad(block, 0, 0));
    let firmware = Firmware::new(chip.clone(), Mode::Bch(4));
    let fs = firmware.fresh();
    fs.mkdir("logs").unwrap();
    (0..10).for_each(|n| fs.write(&format!("logs/{n}"), &noise(n, 500)).unwrap());
    let pair: Vec<_> = fs.live_blocks().unwrap().into_iter().skip(2).collect();
    drop(fs);
    // The mount copies the worn log. The erase and the first page succeed.
    for block in pair {
        (0..PAGES).for_each(|page| flip_in_step(&chip, block, page, 0, 4));
        chip.fail_block_after(block, 2);
    }
    for _ in 0..2 {
        assert_eq!(firmware.mount().unwrap().read("logs/9"), Ok(noise(9, 500)));
    }
    assert_eq!(chip.failed_blocks().len(), 1);
}

#[test]
fn another_code_is_another_layout() {
    let chip = chip();
    Firmware::new(chip.clone(), Mode::Bch(4)).fresh().write("log", b"kept").unwrap();
    let firmware = Firmware::new(chip, Mode::Bch(8));
    assert_eq!(
        (firmware.mount().err(), firmware.format()),
        (Some(LFS_ERR_INVAL), Err(LFS_ERR_EXIST))
    );
    assert_eq!(firmware.state().state, ECCBD_FS_OTHER_LAYOUT);
}

#[test]
fn a_lost_table_fails_the_mount_and_the_format_until_that_is_allowed() {
    let chip = chip();
    chip.mark_bad(1, 0, 0);
    Firmware::new(chip.clone(), Mode::Bch(4)).fresh().write("log", b"kept").unwrap();
    (BLOCKS - 3..BLOCKS).for_each(|block| chip.damage_page(block, 0, |cells, _| cells.fill(0xFF)));

    let firmware = Firmware::new(chip, Mode::Bch(4));
    assert_eq!((firmware.mount().err(), firmware.format()), (Some(LFS_ERR_IO), Err(LFS_ERR_EXIST)));
    assert_eq!(firmware.state().state, ECCBD_FS_DAMAGED);
    firmware.allow_format();
    assert_eq!(firmware.fresh().read("log"), Err(LFS_ERR_NOENT));
}

#[test]
fn one_option_mounts_what_linux_wrote() {
    let (chip, data) = (chip(), noise(4, 80 * PAGES as usize * PAGE));
    chip.mark_bad(30, 0, 0);
    let linux = Nand::without_table(chip.clone(), BCH.without_crc(), vec![0; PAGE + 64]).unwrap();
    Disk::new(layer(linux)).fresh().write("log", &data).unwrap();

    let mut firmware = Firmware::new(chip.clone(), Mode::Bch(4));
    chip.reset_counts();
    assert!(firmware.mount().is_err() && firmware.format() == Err(LFS_ERR_EXIST));
    assert_eq!(chip.counts().erases, 0);
    firmware.chip.flags = ECCBD_NAND_LINUX;
    let fs = firmware.mount().unwrap();
    fs.append("log", b"more").unwrap();
    assert_eq!(fs.read("log"), Ok([&data[..], b"more"].concat()));
}

#[test]
fn a_read_only_mount_needs_no_way_to_write() {
    let chip = chip();
    Firmware::new(chip.clone(), Mode::Bch(4)).fresh().write("log", b"kept").unwrap();
    flip_in_step(&chip, BLOCKS - 1, 0, 0, 2000);
    let mut firmware = Firmware::new(chip, Mode::Bch(4));
    (firmware.chip.prog, firmware.chip.erase, firmware.config.flags) =
        (None, None, ECCBD_READ_ONLY);
    assert_eq!(firmware.mount().unwrap().read("log"), Ok(b"kept".to_vec()));
}

#[test]
fn a_wrong_configuration_names_its_rule_and_touches_nothing() {
    type Change = fn(&mut Firmware<NandFlash>);
    let cases: [(Change, u32, u32); 14] = [
        (|it| it.chip.read = None, ECCBD_RULE_POINTER, 0),
        (|it| it.config.code = std::ptr::null(), ECCBD_RULE_POINTER, 0),
        (|it| it.config.buffer = std::ptr::null_mut(), ECCBD_RULE_POINTER, 0),
        (|it| it.chip.page_size = 2112, ECCBD_RULE_NAND, 0),
        (|it| it.chip.block_count = 7, ECCBD_RULE_NAND, 0),
        (|it| it.chip.spare_size = 32, ECCBD_RULE_NAND, 46),
        (|it| it.config.code = &raw const eccbd_crc32_hd6, ECCBD_RULE_NAND, 0),
        (|it| it.config.code = &raw const eccbd_on_die, ECCBD_RULE_NAND, 0),
        (|it| it.config.correction = 5, ECCBD_RULE_CORRECTION, 0),
        (|it| it.config.buffer_size -= 1, ECCBD_RULE_BUFFER, 4224),
        (|it| it.chip.flags = 2, ECCBD_RULE_OPTION, 0),
        (|it| it.config.flags = ECCBD_FILL_ERASED, ECCBD_RULE_OPTION, 0),
        (|it| it.cfg.read_buffer = it.config.buffer, ECCBD_RULE_OVERLAP, 0),
        (|it| it.cfg.cache_size = 512, ECCBD_RULE_SMALL_CACHE, 2048),
    ];
    for (change, rule, hint) in cases {
        let chip = chip();
        let mut firmware = Firmware::new(chip.clone(), Mode::Bch(4));
        change(&mut firmware);
        assert_eq!(
            (firmware.format(), firmware.mount().err()),
            (Err(LFS_ERR_INVAL), Some(LFS_ERR_INVAL))
        );
        assert_eq!((firmware.state().ecc.rule, firmware.state().ecc.hint), (rule, hint));
        assert_eq!(chip.counts().erases, 0);
    }
}

#[test]
fn an_lfs_config_of_zeros_serves() {
    let mut firmware = Firmware::new(chip(), Mode::Bch(4));
    firmware.cfg = lfs_config::default();
    firmware.format().unwrap();
    firmware.mount().unwrap().write("file", &noise(1, 5000)).unwrap();
    assert_eq!(firmware.mount().unwrap().read("file"), Ok(noise(1, 5000)));
}

#[test]
fn littlefs2_gets_the_same_threshold_verdicts_and_scrub() {
    let (chip, data) = (chip_for(Mode::OnDie(8)), noise(5, 3 * PAGE));
    chip.mark_bad(1, 0, 0);
    let mut storage = storage!(chip.clone(), OnDie::new(8).unwrap(), 2052);
    assert_eq!(storage.check(), Err(MountError::NoFilesystem));
    storage.format().unwrap();
    Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("log"), &data)).unwrap();
    let (block, page) = find(&chip, &data);

    for (step, flips, outcome) in [(0, 5, Outcome::Clean), (1, 6, Outcome::Refreshed)] {
        flip_in_step(&chip, block, page, step, flips);
        storage.check().unwrap();
        let (mut allocation, mut scrub) = (Filesystem::allocate(), Scrub::default());
        let mut fs = Filesystem::mount(&mut allocation, &mut storage).unwrap();
        let mut outcomes = Vec::new();
        while let Some(step) = scrub.step(&mut fs) {
            outcomes.push(step.outcome);
        }
        assert_eq!(outcomes, [Outcome::Clean, outcome]);
    }
    [0, USABLE].iter().for_each(|&block| flip_in_step(&chip, block, 1, 0, 9));
    assert_eq!(storage.check(), Err(MountError::Damaged));
}

#[test]
fn c_mounts_what_littlefs2_wrote() {
    let (chip, data) = (chip(), noise(6, 20 * PAGE));
    chip.mark_bad(0, 0, 0);
    let mut storage = storage!(chip.clone(), BCH, 2092);
    storage.format().unwrap();
    Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("log"), &data)).unwrap();
    assert_eq!(Firmware::new(chip, Mode::Bch(4)).mount().unwrap().read("log"), Ok(data));
}

#[test]
fn markers_are_read_with_the_chips_own_correction_off() {
    /// The chip's correction shows no marker anywhere, and this shows one in block 7.
    unsafe extern "C" fn read_raw(_: *mut c_void, block: u32, _: u32, page: *mut c_void) -> c_int {
        // SAFETY: the buffer is a whole page.
        let page = unsafe { std::slice::from_raw_parts_mut(page.cast::<u8>(), PAGE + 64) };
        page.fill(0xFF);
        page[PAGE] = if block == 7 { 0 } else { 0xFF };
        0
    }
    let chip = chip().with_on_die_correction(8);
    let mut firmware = Firmware::new(chip.clone(), Mode::OnDie(8));
    firmware.chip.read_raw = Some(read_raw);
    firmware.format().unwrap();
    assert!(nand(&chip, BCH).bad_blocks().unwrap().eq([7]));
}
