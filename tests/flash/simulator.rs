//! The simulator does what its documentation says.

use crate::rig::{noise, read};
use eccbd::sim::*;
use eccbd::{Device, Geometry};
use std::collections::BTreeSet;

fn flash() -> Flash {
    Flash::new(Geometry::new(2, 4, 64, 2).unwrap())
}

fn set_bits(bytes: &[u8]) -> Vec<u64> {
    (0..bytes.len() as u64 * 8)
        .filter(|bit| bytes[*bit as usize / 8] >> (bit % 8) & 1 == 1)
        .collect()
}

/// The bits that a torn program of zeros cleared, and those that a torn erase of zeros raised.
fn torn(tear: Tear, seed: u64) -> [Vec<u64>; 2] {
    let mut flash = flash().with_seed(seed);
    flash.program(1, 0, &[0; 64]).unwrap();
    flash.cut_power_after(0, tear);
    assert_eq!(flash.program(0, 0, &[0; 64]), Err(FlashError::PowerOff));
    flash.restore_power();
    flash.cut_power_after(0, tear);
    assert_eq!(flash.erase(1), Err(FlashError::PowerOff));
    let cells = flash.bytes();
    assert_eq!(flash.undamaged_bytes(), cells);
    [set_bits(&cells[..64].iter().map(|byte| !byte).collect::<Vec<_>>()), set_bits(&cells[64..])]
}

#[test]
fn the_generator_is_splitmix64() {
    // The outputs of the algorithm's reference code for seed 0.
    let mut rng = Rng::new(0);
    let expected = [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4, 0x06C4_5D18_8009_454F];
    assert_eq!(expected.map(|_| rng.next_u64()), expected);
}

#[test]
fn a_seed_does_the_same_damage_in_every_release() {
    // Worked out from the three outputs above, which are 0.8833, 0.4315 and 0.0264 of 2^64.
    let mut bytes = [0; 125];
    assert_eq!(flip_random(&mut bytes, 3, &mut Rng::new(0)), Ok(vec![26, 431, 881]));
    assert_eq!(flip_burst(&mut bytes, 10, 5, &mut Rng::new(0)), Ok(vec![10, 12, 13, 14]));
    let mut flips = Vec::new();
    ErrorRate::new(0.01, 0).unwrap().apply_with(&mut bytes, |bit| flips.push(bit));
    assert_eq!(flips[..3], [213, 270, 273]);
}

#[test]
fn a_rate_flips_its_share_of_the_bits_however_the_stream_is_cut() {
    for (rate, expected) in
        [(0.0, 0..=0), (1e-3, 700..=900), (0.5, 398_000..=402_000), (1.0, 800_000..=800_000)]
    {
        let (mut whole, mut pieces) = (vec![0; 100_000], vec![0; 100_000]);
        let flips = ErrorRate::new(rate, 9).unwrap().apply(&mut whole);
        assert!(expected.contains(&flips), "{flips} flips at {rate}");
        assert_eq!(set_bits(&whole).len() as u64, flips);

        let mut errors = ErrorRate::new(rate, 9).unwrap();
        pieces.chunks_mut(7).for_each(|piece| _ = errors.apply(piece) + errors.apply(&mut []));
        assert!(pieces == whole);
    }
}

#[test]
fn a_count_flips_that_many_different_bits_and_names_them() {
    for count in [0, 1, 100, 256] {
        let mut bytes = [0; 32];
        let bits = flip_random(&mut bytes, count, &mut Rng::new(count)).unwrap();
        assert_eq!((bits.len() as u64, &bits), (count, &set_bits(&bytes)));
    }
}

#[test]
fn impossible_damage_is_refused_and_none_of_it_is_done() {
    let (mut bytes, rng) = ([0; 4], &mut Rng::new(0));
    assert!(matches!(flip_bits(&mut bytes, &[0, 32]), Err(DamageError::Position { bit: 32, .. })));
    assert!(matches!(flip_random(&mut bytes, 33, rng), Err(DamageError::Count { .. })));
    assert!(flip_burst(&mut bytes, 30, 3, rng).is_err());
    assert!(flip_burst(&mut bytes, 5, u64::MAX, rng).is_err());
    assert_eq!(bytes, [0; 4]);
    for rate in [-0.1, 1.1, f64::NAN] {
        assert_eq!(flash().flip_at_rate(rate), Err(DamageError::Rate));
        assert_eq!(flash().weaken_bit(0, rate), Err(DamageError::Rate));
    }
    assert!(flash().stick_bit(1024, true).is_err() && flash().misread_bit(1024, 1).is_err());
    assert!(Flash::from_image(flash().geometry(), &[0; 129]).is_err());
}

#[test]
fn a_program_only_clears_bits_and_an_erase_sets_one_block() {
    let mut flash = flash();
    for (block, byte) in [(0, 0b1100), (0, 0b1010), (1, 0)] {
        flash.program(block, 4, &[byte; 4]).unwrap();
    }
    flash.erase(1).unwrap();
    assert_eq!(read(&mut flash, 0, 2, 4), Ok(vec![0xFF, 0xFF, 0b1000, 0b1000]));
    assert_eq!(flash.bytes()[64..], [0xFF; 64]);

    let Counts { reads, bytes_read, programs, bytes_programmed, second_programs, .. } =
        flash.counts();
    assert_eq!([reads, bytes_read, programs, bytes_programmed, second_programs], [1, 4, 3, 12, 1]);
    assert_eq!((flash.counts().erases, flash.erases_by_block()), (1, vec![0, 1]));
    flash.reset_counts();
    assert_eq!((flash.counts(), flash.erases_by_block()), (Counts::default(), vec![0, 0]));
}

#[test]
fn a_transfer_keeps_to_the_geometry() {
    let mut flash = flash();
    assert_eq!(flash.program(0, 2, &[0; 4]), Err(FlashError::Misaligned));
    assert_eq!(read(&mut flash, 0, 0, 3), Err(FlashError::Misaligned));
    assert_eq!(flash.program(0, 60, &[0; 8]), Err(FlashError::OutOfRange));
    assert_eq!(flash.erase(2), Err(FlashError::OutOfRange));
    assert_eq!(flash.bytes(), [0xFF; 128]);
}

#[test]
fn a_write_once_word_is_used_up_even_by_0xff_until_it_is_erased() {
    let mut flash = flash().with_write_once_words();
    flash.program(0, 4, &[0xFF; 4]).unwrap();
    assert_eq!(flash.program(0, 0, &[0; 8]), Err(FlashError::ProgrammedTwice));
    assert_eq!(flash.bytes(), [0xFF; 128]);
    flash.erase(0).unwrap();
    assert_eq!(flash.program(0, 0, &[0; 8]), Ok(()));

    let mut loaded = Flash::from_image(flash.geometry(), &[0]).unwrap().with_write_once_words();
    assert_eq!(loaded.program(0, 0, &[0; 4]), Err(FlashError::ProgrammedTwice));
    assert_eq!(loaded.program(0, 4, &[0; 4]), Ok(()));
}

#[test]
fn an_eeprom_overwrites_and_needs_no_erase() {
    let mut eeprom = flash().with_overwrites();
    eeprom.program(0, 0, &[0x0F; 4]).unwrap();
    eeprom.program(0, 0, &[0xF0; 4]).unwrap();
    eeprom.erase(0).unwrap();
    assert_eq!(read(&mut eeprom, 0, 0, 4), Ok(vec![0xF0; 4]));
}

#[test]
fn the_power_fails_on_cue_and_stays_off_until_restored() {
    let mut flash = flash();
    flash.cut_power_after(2, Tear::Nothing);
    assert_eq!([flash.erase(0), flash.program(0, 0, &[1; 4])], [Ok(()); 2]);
    let later =
        [flash.program(0, 4, &[1; 4]), flash.erase(0), flash.sync(), flash.read(0, 0, &mut [0; 2])];
    assert_eq!((later, flash.has_power()), ([Err(FlashError::PowerOff); 4], false));

    flash.restore_power();
    assert_eq!(read(&mut flash, 0, 2, 4), Ok(vec![1, 1, 0xFF, 0xFF]));
    flash.cut_power_after_erases(1, Tear::Nothing);
    assert_eq!([flash.erase(0), flash.program(0, 0, &[1; 4])], [Ok(()); 2]);
    assert_eq!(flash.erase(0), Err(FlashError::PowerOff));
}

#[test]
fn each_tear_has_its_shape_in_programs_and_in_erases() {
    let shapes = |tear| (0..200).flat_map(move |seed| torn(tear, seed)).collect::<BTreeSet<_>>();
    let prefix_len =
        |bits: &[u64]| bits.iter().zip(0..).take_while(|&(&bit, n)| bit == n).count() / 8 * 8;
    assert_eq!(shapes(Tear::Nothing), [vec![]].into());
    assert_eq!(shapes(Tear::Everything), [(0..512).collect()].into());

    let prefixes = shapes(Tear::Prefix);
    assert!(prefixes.len() > 50 && prefixes.iter().all(|bits| prefix_len(bits) == bits.len()));
    let partial = shapes(Tear::PartialByte);
    assert!(partial.iter().any(|bits| bits.len() % 8 != 0));
    assert!(partial.iter().all(|bits| bits.iter().all(|&bit| bit < prefix_len(bits) as u64 + 8)));

    let sizes: BTreeSet<_> = shapes(Tear::RandomBits).iter().map(Vec::len).collect();
    assert!([1, 2, 510, 511].iter().all(|size| sizes.contains(size)));
    assert!(sizes.range(200..312).next().is_some());
}

#[test]
fn a_cut_erase_can_leave_zeros_from_either_end_or_any_mixture() {
    let left = |tear, seed| {
        let mut flash = Flash::from_image(flash().geometry(), &[0x5A; 32]).unwrap().with_seed(seed);
        flash.cut_power_after(0, tear);
        assert_eq!(flash.erase(0), Err(FlashError::PowerOff));
        assert_eq!(
            (flash.undamaged_bytes(), &flash.bytes()[64..]),
            (flash.bytes(), &[0xFF; 64][..])
        );
        flash.bytes()[..64].to_vec()
    };
    let zeroing: Vec<_> = (0..200).map(|seed| left(Tear::Zeroing, seed)).collect();
    assert!(zeroing.iter().all(|it| it[..32].iter().all(|byte| byte & !0x5A == 0)));
    assert!(zeroing.iter().any(|it| it[..8] == [0; 8] && it[24..32] == [0x5A; 8]));
    assert!(zeroing.iter().any(|it| it[..32] == [0x5A; 32] && it[56..] == [0; 8]));
    let raising: Vec<_> = (0..200).map(|seed| left(Tear::Raising, seed)).collect();
    assert!(raising.iter().any(|it| it[..8] == [0; 8] && it[56..] == [0xFF; 8]));
    assert!(raising.iter().any(|it| it.iter().collect::<BTreeSet<_>>().len() > 40));
}

#[test]
fn a_time_out_fails_one_write_which_may_have_landed() {
    for (tear, byte) in [(Tear::Nothing, 0xFF), (Tear::Everything, 1)] {
        let mut flash = flash();
        flash.time_out_after(0, tear);
        assert_eq!(flash.program(0, 0, &[1; 4]), Err(FlashError::TimedOut));
        assert_eq!((read(&mut flash, 0, 0, 2), flash.erase(0)), (Ok(vec![byte; 2]), Ok(())));
    }
}

#[test]
fn a_sleeping_chip_reads_as_one_byte_and_drops_writes_with_no_error() {
    let mut flash = Flash::from_image(flash().geometry(), &[7; 2]).unwrap();
    flash.sleep(2, 0);
    assert_eq!([flash.erase(0), flash.program(0, 0, &[1; 4])], [Ok(()); 2]);
    assert_eq!([(); 3].map(|()| read(&mut flash, 0, 0, 2).unwrap()), [[0; 2], [0; 2], [7; 2]]);
}

#[test]
fn harm_keeps_to_its_bytes_and_spares_a_dead_one() {
    let flash = Flash::from_image(flash().geometry(), &[7; 12]).unwrap();
    let mut flash = flash.with_write_once_words();
    flash.stick_byte(2, 0x81).unwrap();
    flash.harm(1..4, Harm::Zeros).unwrap();
    flash.harm(4..8, Harm::Erased).unwrap();
    assert_eq!(flash.bytes()[..9], [7, 0, 0x81, 0, 0xFF, 0xFF, 0xFF, 0xFF, 7]);
    assert_eq!(flash.program(0, 4, &[0; 4]), Ok(()));
    assert!(flash.harm(64..129, Harm::Noise).is_err() && flash.bytes()[64..] == [0xFF; 64]);
}

#[test]
fn a_stuck_bit_outlasts_programs_erases_and_flips() {
    let mut flash = flash();
    flash.stick_bit(0, false).unwrap();
    flash.stick_bit(9, true).unwrap();
    flash.erase(0).unwrap();
    assert_eq!(read(&mut flash, 0, 0, 2), Ok(vec![0xFE, 0xFF]));
    flash.program(0, 0, &[0; 4]).unwrap();
    flash.flip_bits(&[0, 9, 10]).unwrap();
    assert_eq!(read(&mut flash, 0, 0, 2), Ok(vec![0, 0b110]));
    assert_eq!(flash.undamaged_bytes()[..2], [0, 0]);
}

#[test]
fn misreads_vary_from_read_to_read_and_leave_the_cells_alone() {
    let mut flash = flash();
    let misreads = |flash: &mut Flash, block| {
        (0..1000).filter(|_| read(flash, block, 0, 2).unwrap() != [0xFF; 2]).count()
    };
    flash.misread_bit(3, 2).unwrap();
    assert_eq!(misreads(&mut flash, 0), 2);
    flash.weaken_bit(512 + 3, 0.25).unwrap();
    assert!((200..300).contains(&misreads(&mut flash, 1)));
    flash.set_read_error_rate(0.01).unwrap();
    assert!((110..190).contains(&misreads(&mut flash, 0)));
    assert_eq!(flash.bytes(), [0xFF; 128]);
}

#[test]
fn a_clone_shares_the_chip_and_a_fork_replays_it() {
    let flash = Flash::from_image(flash().geometry(), &noise(1, 100)).unwrap().with_seed(5);
    let (clone, fork, before) = (flash.clone(), flash.fork(), flash.bytes());
    let flipped = flash.flip_random(4);
    assert!(clone.bytes() != before && fork.bytes() == before);
    assert_eq!(fork.flip_random(4), flipped);
}
