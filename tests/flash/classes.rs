//! The three classes of uncorrectable codeword, and what they can't tell apart.

use crate::rig::{BLOCK, Rig, hd6, noise, nor, read};
use eccbd::crc::{CRC32_HD6, CRC32_HD8, Crc};
use eccbd::sim::{Flash, FlashError, Rng, Tear};
use eccbd::{Blank, CodeConfig, Device, Error, Geometry, Health, Layer, LayerConfig, Loss};

/// The class of the unit marked `X`. In `block`, `w` is written, `f` is written with a flip, `x`
/// and `X` have three, `.` is erased and `,` is erased with two flips.
fn class_of(block: &str) -> Loss {
    let rig = Rig::new();
    let mut layer = rig.layer_with(hd6(64), LayerConfig::new().without_append_guard());
    for (unit, mark) in block.chars().enumerate() {
        if mark.is_alphabetic() {
            layer.program(0, unit as u32 * 60, &noise(unit as u64, 60)).unwrap();
        }
        rig.flip(unit * 64, ["w.", "f", ",", "xX"].iter().position(|m| m.contains(mark)).unwrap());
    }
    let at = block.find('X').unwrap() as u32 * 60;
    assert_eq!(read(&mut layer, 0, at, 60), Err(Error::Uncorrectable));
    let [loss] = rig.losses()[..] else { panic!("one read gives one event") };
    loss
}

#[test]
fn a_valid_unit_after_an_uncorrectable_one_means_damage() {
    // The gap is the most that one of littlefs's entries can fill with 0xFF.
    for block in
        ["wXw", "fXw", "xXw", "wXxxfw", "fXff", "wX.fx", "wX.,w", &format!("wX{}w", ".".repeat(17))]
    {
        assert_eq!(class_of(block), Loss::Damage, "{block}");
    }
}

#[test]
fn a_first_unit_that_alone_has_errors_means_damage() {
    for block in ["Xww", "Xw.w", &format!("X{}f", "w".repeat(18))] {
        assert_eq!(class_of(block), Loss::Damage, "{block}");
    }
}

#[test]
fn erased_units_or_none_after_it_mean_a_torn_or_last_write() {
    for block in ["X", "wX", "wX,.,", &format!("{}X", "w".repeat(63))] {
        assert_eq!(class_of(block), Loss::TornOrLast, "{block}");
    }
}

#[test]
fn what_a_torn_erase_could_leave_is_an_unreadable_block() {
    for block in ["Xw", "Xwwf", "Xfww", "Xww,", "..Xww", ",Xw", "wXxx", "wXxf"] {
        assert_eq!(class_of(block), Loss::UnreadableBlock, "{block}");
    }
}

#[test]
fn noise_that_passes_as_correctable_is_no_sign_of_damage() {
    let rig = Rig::new();
    let code = Crc::new(&CRC32_HD8, CodeConfig::new(128)).unwrap();
    let mut layer = rig.layer_with(code, LayerConfig::new());
    rig.flash.damage(|cells| Rng::new(1).fill(cells));
    let units = (0..8).flat_map(|block| (0..32).map(move |unit| (block, unit * 124)));
    let passed = units.filter(|&(block, at)| read(&mut layer, block, at, 124).is_ok()).count();
    assert!(passed > 3, "this code takes 4% of noise for data");
    assert!(!rig.losses().contains(&Loss::Damage));
}

#[test]
fn no_torn_erase_is_damage_to_a_reader_that_starts_at_the_front_of_the_block() {
    for seed in 0..600 {
        let rig = Rig::on(nor(1).with_seed(seed));
        let mut layer = rig.layer();
        layer.program(0, 0, &noise(seed, 3840)).unwrap();
        let tear = Tear::ALL[seed as usize % Tear::ALL.len()];
        rig.flash.cut_power_after(0, tear);
        layer.erase(0).unwrap_err();
        rig.flash.restore_power();
        // littlefs needs only the first unit to see that a block is stale.
        let units = if tear == Tear::RandomBits { 1 } else { 64 };
        let _ = read(&mut layer, 0, 0, units * 60);
        assert!(!rig.losses().contains(&Loss::Damage), "{tear:?}, seed {seed}");
    }
}

/// Measures the limit that docs/design.md states.
#[test]
fn limit_an_erase_that_touched_only_the_first_unit_is_rare() {
    for units in [3, 8, 64] {
        let written = nor(1);
        Rig::on(written.clone()).layer().program(0, 0, &noise(1, units * 60)).unwrap();
        let is_damage = |&(seed, &tear): &(u64, &Tear)| {
            let rig = Rig::on(written.fork().with_seed(seed));
            rig.flash.cut_power_after(0, tear);
            rig.layer().erase(0).unwrap_err();
            rig.flash.restore_power();
            let _ = read(&mut rig.layer(), 0, 0, 60);
            rig.losses() == [Loss::Damage]
        };
        let count = (0..10_000).zip(Tear::ALL.iter().cycle()).filter(is_damage).count();
        println!("{units} written units: {count} of 10,000 torn erases are called damage");
        assert!(count <= 10);
    }
}

#[test]
fn limit_on_a_medium_that_is_never_erased_old_data_makes_a_torn_write_look_like_damage() {
    let rig = Rig::on(nor(1).with_overwrites().with_seed(1));
    let mut layer = rig.layer();
    layer.program(0, 0, &noise(1, 180)).unwrap();
    layer.erase(0).unwrap();
    rig.flash.cut_power_after(1, Tear::Prefix);
    layer.program(0, 0, &noise(2, 120)).unwrap_err();
    rig.flash.restore_power();
    read(&mut layer, 0, 60, 60).unwrap_err();
    assert_eq!(rig.losses(), [Loss::Damage]);
}

#[test]
fn sorting_a_loss_reads_about_1_kib_however_large_the_block_and_nothing_if_nobody_listens() {
    let flash = Flash::new(Geometry::new(1, 1, 128 * 1024, 1).unwrap());
    flash.flip_bits(&[0, 1, 2]).unwrap();
    let mut layer = Layer::new(flash.clone(), hd6(256), [0; 256]).unwrap();
    read(&mut layer, 0, 0, 252).unwrap_err();
    assert_eq!(flash.counts().reads, 1);

    flash.reset_counts();
    read(&mut layer.with_observer(Health::default()), 0, 0, 252).unwrap_err();
    assert_eq!(flash.counts().reads, 1 + 5);
}

/// Flash whose reads fail past the second unit of a block.
struct Faulting(Flash);

impl Device for Faulting {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.0.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        if offset < 128 { self.0.read(block, offset, data) } else { Err(FlashError::OutOfRange) }
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        self.0.program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.0.erase(block)
    }
}

#[test]
fn a_fault_in_a_unit_that_nobody_asked_for_changes_only_the_class() {
    let flash = nor(1);
    flash.flip_bits(&[512, 513, 514]).unwrap();
    let layer = Layer::new(Faulting(flash), hd6(64), [0; 64]).unwrap();
    let mut layer = layer.with_observer(Health::default());
    assert_eq!(read(&mut layer, 0, 60, 60), Err(Error::Uncorrectable));
    assert_eq!(layer.observer().in_unreadable_blocks, 1);
}

#[test]
fn each_silent_rollback_is_reported_by_the_mount() {
    let rig = Rig::new();
    let disk = rig.disk();
    let fs = disk.fresh();
    (0..20)
        .for_each(|version| fs.write("config", format!("version {version}").as_bytes()).unwrap());
    let [start, last] =
        [rig.find(b"version 19") / BLOCK * BLOCK, rig.find(b"version 19") / 64 * 64];

    for unit in (start..=last).step_by(64) {
        let rig = Rig::on(rig.flash.fork());
        rig.flip(unit + 9, 3);
        let disk = rig.disk();
        let fs = disk.mount().expect("littlefs sees nothing wrong");
        let expected = match unit {
            _ if unit == last => Loss::TornOrLast,
            _ => Loss::Damage,
        };
        let losses = rig.losses();
        assert!(!losses.is_empty() && losses.iter().all(|&loss| loss == expected), "{losses:?}");
        assert_ne!(fs.read("config"), Ok(b"version 19".to_vec()));
    }
}

#[test]
fn the_known_rolled_back_image_is_reported_as_damage() {
    let image = include_bytes!("../data/rolled-back.img");
    let rig = Rig::on(Flash::from_image(nor(16).geometry(), image).unwrap());
    let disk = rig.disk();
    let config = disk.mount().unwrap().read("config.txt").unwrap();
    assert!(String::from_utf8(config).unwrap().contains("rate=9600"));
    assert!(rig.losses().contains(&Loss::Damage));
}

#[test]
fn a_rollback_is_damage_even_with_two_flips_in_every_other_codeword() {
    let image = include_bytes!("../data/rolled-back.img");
    let rig = Rig::on(Flash::from_image(nor(16).geometry(), image).unwrap());
    for at in (0..image.len()).step_by(64) {
        if read(&mut rig.layer(), (at / BLOCK) as u32, (at % BLOCK / 64 * 60) as u32, 60).is_ok() {
            rig.flip(at + 20, 2);
        }
    }
    rig.events();
    rig.disk().mount().unwrap();
    let losses = rig.losses();
    assert!(!losses.is_empty() && losses.iter().all(|&loss| loss == Loss::Damage), "{losses:?}");
}

#[test]
fn limit_an_erase_that_raised_only_a_few_bits_is_the_same_as_flips() {
    let torn = |seed| {
        let rig = Rig::on(nor(1).with_seed(seed));
        rig.layer().program(0, 0, &noise(1, 180)).unwrap();
        rig.flash.cut_power_after(0, Tear::RandomBits);
        rig.layer().erase(0).unwrap_err();
        rig.flash.restore_power();
        let _ = read(&mut rig.layer(), 0, 0, 180);
        rig.losses()
    };
    assert!((0..200).any(|seed| torn(seed) == [Loss::Damage]));
}

#[test]
fn zeros_count_as_erased_only_under_the_blank_that_says_so() {
    for (blank, expected) in
        [(Blank::Zeros, Loss::TornOrLast), (Blank::Ones, Loss::UnreadableBlock)]
    {
        let rig = Rig::new();
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64).with_blank(blank)).unwrap();
        let mut layer = rig.layer_with(code, LayerConfig::new());
        rig.flash.damage(|cells| cells.fill(0));
        rig.flip(64, 3);
        assert_eq!(read(&mut layer, 0, 60, 60), Err(Error::Uncorrectable));
        assert_eq!(rig.losses(), [expected], "{blank:?}");
    }
}

/// One random word in 25 is within three flips of such a codeword, and one in 8,000 within two.
#[test]
fn a_unit_vouches_for_damage_only_after_fewer_corrections_than_noise_needs() {
    for (flips, expected) in [(2, Loss::Damage), (3, Loss::UnreadableBlock)] {
        let rig = Rig::new();
        let code = Crc::new(&CRC32_HD8, CodeConfig::new(128)).unwrap();
        let mut layer = rig.layer_with(code, LayerConfig::new());
        layer.program(0, 0, &noise(1, 3 * 124)).unwrap();
        rig.flip(128, 4);
        rig.flip(256, flips);
        assert_eq!(read(&mut layer, 0, 124, 124), Err(Error::Uncorrectable));
        assert_eq!(rig.losses(), [expected], "{flips} flips");
    }
}
