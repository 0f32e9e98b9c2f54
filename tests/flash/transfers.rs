//! The layer's reads and programs, with no filesystem: health, re-reads and verification.

use crate::rig::{BLOCK, Rig, hd6, noise, nor, read};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{FlashError, Tear};
use eccbd::{Blank, CodeConfig, Device, Error, EventKind, Health, Layer, LayerConfig, Loss};

#[test]
fn an_event_names_the_block_the_codeword_and_the_bits() {
    let rig = Rig::new();
    let mut layer = rig.layer_with(hd6(64), LayerConfig::new().with_unit_len(128));
    layer.program(3, 0, &noise(1, 240)).unwrap();
    rig.flip(3 * BLOCK + 70, 1);
    rig.flip(3 * BLOCK + 254, 2);
    assert_eq!(read(&mut layer, 3, 0, 240), Ok(noise(1, 240)));
    assert_eq!(rig.events(), [(3, 64, EventKind::Corrected(1)), (3, 192, EventKind::Corrected(2))]);
}

#[test]
fn health_counts_each_kind_of_event_and_stops_at_its_maximum() {
    let rig = Rig::new();
    let mut layer = rig.layer().with_observer(Health::default());
    layer.program(0, 0, &noise(1, 6 * 60)).unwrap();
    for (unit, flips) in [(0, 3), (1, 2), (2, 3), (3, 1), (5, 3)] {
        rig.flip(unit * 64, flips);
    }
    let whole: Vec<_> = (0..6).map(|unit| read(&mut layer, 0, unit * 60, 60).is_ok()).collect();
    assert_eq!(whole, [false, true, false, true, true, false]);

    let mut expected = Health::default();
    (expected.corrected_codewords, expected.corrected_bits, expected.worst_codeword_bits) =
        (2, 3, 2);
    (expected.damaged, expected.torn_or_last, expected.in_unreadable_blocks) = (3, 0, 0);
    expected.uncorrectable_codewords = 3;
    assert_eq!(*layer.observer(), expected);

    layer.observer_mut().corrected_bits = u32::MAX - 1;
    read(&mut layer, 0, 60, 60).unwrap();
    assert_eq!(layer.observer().corrected_bits, u32::MAX);
}

#[test]
fn a_failed_read_leaves_zeros_even_where_it_had_got_data() {
    let rig = Rig::new();
    let mut layer = rig.layer();
    layer.program(0, 0, &noise(1, 180)).unwrap();
    rig.flip(64, 3);
    let mut data = [0xA5; 180];
    assert_eq!(layer.read(0, 0, &mut data), Err(Error::Uncorrectable));
    assert_eq!(data, [0; 180]);
}

#[test]
fn errors_of_the_device_pass_up_unchanged() {
    let rig = Rig::on(nor(2).with_write_once_words());
    let mut layer = rig.layer();
    layer.program(0, 0, &[1; 60]).unwrap();
    assert_eq!(layer.program(0, 0, &[1; 60]), Err(Error::Device(FlashError::ProgrammedTwice)));
    rig.flash.cut_power_after(0, Tear::Nothing);
    let outcomes = [
        layer.erase(0),
        layer.program(1, 60, &[1; 60]),
        layer.read(0, 0, &mut [0; 60]),
        layer.sync(),
    ];
    assert_eq!(outcomes, [Err(Error::Device(FlashError::PowerOff)); 4]);
    assert_eq!(rig.events(), []);
}

#[test]
fn rereads_outlast_as_many_bad_reads_as_were_asked_for() {
    for (rereads, bad_reads, is_read) in [(0, 1, false), (2, 2, true), (2, 3, false)] {
        let rig = Rig::new();
        let config = LayerConfig::new().with_unit_len(128).with_rereads(rereads);
        let mut layer = rig.layer_with(hd6(64), config);
        layer.program(0, 0, &noise(1, 120)).unwrap();
        rig.flip(0, 1);
        (600..603).for_each(|bit| rig.flash.misread_bit(bit, bad_reads).unwrap());

        assert_eq!(read(&mut layer, 0, 0, 120).ok(), is_read.then(|| noise(1, 120)));
        // The first codeword is counted once, however often its unit is read.
        let mut expected = vec![(0, 0, EventKind::Corrected(1))];
        expected.extend((!is_read).then_some((0, 64, EventKind::Uncorrectable(Loss::Damage))));
        assert_eq!(rig.events(), expected);
    }
}

#[test]
fn salvage_hands_up_raw_data_corrects_the_rest_and_still_reports() {
    let rig = Rig::new();
    let config = LayerConfig::new().with_unit_len(256).with_uncorrectable_passed_up();
    let mut layer = rig.layer_with(hd6(64), config);
    let mut expected = noise(1, 480);
    layer.program(0, 0, &expected).unwrap();
    for (codeword, flips) in [(4, 3), (5, 2), (7, 3)] {
        rig.flip(codeword * 64, flips);
    }
    [240, 241, 242, 420, 421, 422].iter().for_each(|&at| expected[at] ^= 0x10);
    assert_eq!(read(&mut layer, 0, 0, 480), Ok(expected));
    let losses =
        rig.events().into_iter().filter(|it| it.2 == EventKind::Uncorrectable(Loss::Damage));
    assert_eq!(losses.count(), 2);
}

#[test]
fn verify_refuses_a_codeword_with_more_stuck_bits_than_it_tolerates() {
    // Blocks 0 and 1 only have to decode.
    let cases =
        [(2, 0, 0, true), (2, 0, 1, false), (2, 1, 1, true), (2, 1, 2, false), (2, 9, 3, false)];
    let superblocks = [(0, 0, 2, true), (1, 0, 2, true), (1, 0, 3, false)];
    for (block, tolerance, stuck, is_kept) in cases.into_iter().chain(superblocks) {
        let rig = Rig::new();
        let first_bit = u64::from(block) * BLOCK as u64 * 8;
        (0..stuck).for_each(|bit| rig.flash.stick_bit(first_bit + bit, true).unwrap());
        let mut layer = rig.layer_with(hd6(64), LayerConfig::new().with_verify(tolerance));
        let outcome = layer.program(block, 0, &[0; 60]);
        assert_eq!(outcome, if is_kept { Ok(()) } else { Err(Error::Refused) });
        assert_eq!(
            rig.events(),
            Vec::from_iter((!is_kept).then_some((block, 0, EventKind::VerifyFailed)))
        );
    }
}

#[test]
fn a_dropped_program_reads_as_valid_0xff_unless_it_is_verified() {
    let rig = Rig::new();
    (0..512).for_each(|bit| rig.flash.stick_bit(bit, true).unwrap());
    assert_eq!(rig.layer().program(0, 0, &[7; 60]), Ok(()));
    assert_eq!(read(&mut rig.layer(), 0, 0, 60), Ok(vec![0xFF; 60]));

    for (blank, byte) in [(Blank::Ones, 7), (Blank::Zeros, 0xFF)] {
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64).with_blank(blank)).unwrap();
        let mut layer = rig.layer_with(code, LayerConfig::new().with_verify(2));
        assert_eq!(layer.program(0, 0, &[byte; 60]), Err(Error::Refused));
    }
}

#[test]
fn a_unit_of_0xff_is_left_erased_unless_it_has_old_data_to_replace() {
    let rig = Rig::on(nor(2).with_write_once_words());
    rig.layer().program(0, 0, &[0xFF; 60]).unwrap();
    assert_eq!(rig.flash.counts().programs, 0);

    let mut layer = Layer::new(nor(2).with_overwrites(), hd6(64), [0; 64]).unwrap();
    layer.program(0, 0, &[7; 60]).unwrap();
    layer.program(0, 0, &[0xFF; 60]).unwrap();
    assert_eq!(read(&mut layer, 0, 0, 60), Ok(vec![0xFF; 60]));
}
