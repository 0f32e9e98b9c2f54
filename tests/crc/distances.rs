//! The limits on record, the calculator, and the refusal of promises that are not proven.

use super::algorithms::stored;
use super::{PRESETS, Random, decode, flipped, oracle};
use eccbd::crc::Bound::{AtLeast, Exactly};
use eccbd::crc::{
    Algorithm, BitOrder, Budget, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc, Distances,
    Polynomial, Survey,
};
use eccbd::{Code, CodeConfig, ConfigError};
use std::time::Duration;

/// The longest data, in bits, for the distances 3 to 9. From Philip Koopman's CRC tables, except
/// 0x120D555F, whose limits another program's exhaustive search found.
const LIMITS: [(u32, u64, [u32; 7]); 11] = [
    (32, 0x04C1_1DB7, [4_294_967_263, 91_607, 2974, 268, 171, 91, 57]),
    (32, 0xF4AC_FB13, [65_502, 65_502, 32_736, 32_736, 274, 274, 24]),
    (32, 0x120D_555F, [2014, 2014, 992, 992, 992, 992, 29]),
    (32, 0x1EDC_6F41, [2_147_483_615, 2_147_483_615, 5243, 5243, 177, 177, 47]),
    (32, 0x741B_8CD7, [114_663, 114_663, 16_360, 16_360, 152, 152, 18]),
    (32, 0x8141_41AB, [2_147_483_615, 2_147_483_615, 2275, 2275, 160, 160, 34]),
    (16, 0x6F63, [239, 239, 239, 14, 13, 2, 2]),
    (16, 0x3D65, [135, 135, 135, 135, 6, 6, 4]),
    (16, 0x8005, [32_751, 32_751, 0, 0, 0, 0, 0]),
    (16, 0x1021, [32_751, 32_751, 0, 0, 0, 0, 0]),
    (8, 0x07, [119, 119, 0, 0, 0, 0, 0]),
];

fn polynomial(width: u32, normal: u64) -> Polynomial {
    Polynomial::normal(width, normal).unwrap()
}

fn limits(distances: Distances) -> [u32; 7] {
    [3, 4, 5, 6, 7, 8, 9].map(|distance| distances.longest_data_bits(distance))
}

/// Two different codewords, `positions` apart, whose CRCs the `crc` crate accepts.
fn assert_collides(algorithm: &Algorithm, positions: &[u32]) {
    let positions: Vec<usize> = positions.iter().map(|&position| position as usize).collect();
    let check_len = algorithm.polynomial().width() as usize / 8;
    let data = Random::new(1).bytes(positions.last().unwrap() / 8 + 1 - check_len);
    let oracle = oracle(algorithm);
    let word = [&data[..], &stored(algorithm, oracle.checksum(&data))].concat();
    let other = flipped(algorithm, &word, &positions);
    let (other_data, other_check) = other.split_at(data.len());
    assert!(other_data != data && positions.is_sorted_by(|a, b| a < b));
    assert_eq!(other_check, stored(algorithm, oracle.checksum(other_data)), "{positions:?}");
}

#[test]
fn each_limit_on_record_is_recomputed_and_has_a_colliding_pair_one_bit_past_it() {
    for (width, normal, expected) in LIMITS {
        let polynomial = polynomial(width, normal);
        let survey = Survey::run(&polynomial, u32::MAX, Budget::new());
        assert_eq!(limits(Distances::of(&polynomial)), expected, "{normal:#x}");
        for (distance, limit) in (3..).zip(expected) {
            assert_eq!(survey.longest_data_bits(distance), Exactly(limit), "{normal:#x}");
            let positions = survey.undetected(distance).unwrap();
            assert!((positions.len() as u32) < distance);
            assert_eq!((positions[0], positions.last()), (0, Some(&(limit + width))));
            // The pairs past the other limits take 256 MiB or more.
            if limit < 1 << 20 {
                assert_collides(&Algorithm::new(polynomial, BitOrder::Reflected), positions);
            }
        }
    }
    let is_listed = |known: Polynomial| LIMITS.iter().any(|&(w, n, _)| polynomial(w, n) == known);
    assert!(PRESETS.iter().all(|preset| is_listed(preset.algorithm().polynomial())));
}

#[test]
fn the_bounds_on_record_for_64_bits_are_recomputed() {
    for normal in [0x42F0_E1EB_A9EA_3693, 0x1B] {
        let polynomial = polynomial(64, normal);
        let record = Distances::of(&polynomial);
        for data_bits in [37_355, record.longest_data_bits(8)] {
            let survey = Survey::run(&polynomial, data_bits, Budget::new());
            assert!(survey.distance().proven() >= record.at(data_bits), "{survey:x?}");
        }
    }
}

/// The limits of `polynomial` up to `data_bits`, from the weight of each of its multiples.
fn brute_force(polynomial: Polynomial, data_bits: u32) -> [u32; 7] {
    let generator = 1 << polynomial.width() | polynomial.to_normal();
    let mut limits = [data_bits; 7];
    for factor in 1u64..1 << data_bits {
        let product = (0..data_bits).fold(0, |sum, i| sum ^ ((factor >> i & 1) * (generator << i)));
        for (distance, limit) in (3..).zip(&mut limits) {
            if product.count_ones() < distance {
                *limit = factor.ilog2().min(*limit);
            }
        }
    }
    limits
}

#[test]
fn the_calculator_agrees_with_brute_force() {
    let mut random = Random::new(2);
    let every_8_bit = (1..256).step_by(2).map(|normal| polynomial(8, normal));
    let wider =
        [16, 24].repeat(60).into_iter().map(|w| polynomial(w, random.next() >> (64 - w) | 1));
    for polynomial in every_8_bit.chain(wider) {
        let expected = brute_force(polynomial, 12);
        let survey = Survey::run(&polynomial, 12, Budget::new());
        assert_eq!(survey.limits(), expected, "{polynomial:x?}");
        let distance = 2 + expected.iter().filter(|&&limit| limit == 12).count() as u32;
        assert_eq!(survey.distance(), if distance < 9 { Exactly(distance) } else { AtLeast(9) });
    }
}

#[test]
fn the_distance_is_exact_on_each_side_of_a_limit() {
    let polynomial = CRC32.algorithm().polynomial();
    for (data_bits, distance) in
        [(57, AtLeast(9)), (58, Exactly(8)), (2974, Exactly(5)), (2975, Exactly(4))]
    {
        assert_eq!(Survey::run(&polynomial, data_bits, Budget::new()).distance(), distance);
    }
    assert_eq!([Exactly(5), AtLeast(5)].map(|bound| bound.to_string()), ["5", "at least 5"]);
}

#[test]
fn past_its_budget_the_calculator_says_at_least_and_claims_nothing_false() {
    let steps = [0, 1, 20, 1000, 100_000, 3_000_000].map(|steps| Budget::new().with_steps(steps));
    let memory = [0, 500, 20_000].map(|bytes| Budget::new().with_steps(1 << 22).with_memory(bytes));
    for budget in steps.into_iter().chain(memory) {
        for (width, normal, expected) in LIMITS {
            let survey = Survey::run(&polynomial(width, normal), 32_000, budget);
            for (distance, limit) in (3..).zip(expected) {
                match survey.longest_data_bits(distance) {
                    Exactly(bits) => assert_eq!(bits, limit, "{normal:#x} {budget:?}"),
                    AtLeast(bits) => assert!(bits <= limit, "{normal:#x} {budget:?}"),
                }
            }
            let distance = 2 + expected.iter().filter(|&&limit| limit >= 32_000).count() as u32;
            match survey.distance() {
                Exactly(found) => assert_eq!(found, distance),
                AtLeast(found) => assert!(found <= distance),
            }
            if normal == 0xF4AC_FB13 {
                assert!(matches!(survey.distance(), AtLeast(..6)), "{budget:?}");
            }
        }
    }
}

#[test]
fn a_low_distance_that_is_out_of_reach_leaves_steps_for_the_higher_ones() {
    let budget = Budget::new().with_steps(1 << 25);
    let survey = Survey::run(&CRC32_HD6.algorithm().polynomial(), 32_000, budget);
    assert_eq!((survey.distance(), survey.longest_data_bits(8)), (AtLeast(4), Exactly(274)));
}

#[test]
fn time_alone_ends_a_search_that_would_take_years() {
    let budget = Budget::new().with_steps(u64::MAX).with_time(Duration::from_millis(100));
    let survey = Survey::run(&polynomial(64, 0xAD93_D235_94C9_35A9), 8 << 16, budget);
    assert!(matches!(survey.distance(), AtLeast(_)));
}

#[test]
fn the_const_proof_finds_the_limits_of_the_distances_3_and_4() {
    // None of these is on record. x has the orders 127, 255, 93 and 8 modulo the four of 8 bits.
    const LONGEST: Algorithm = match Polynomial::normal(24, 0x86_4CFB) {
        Ok(polynomial) => {
            Algorithm::new(polynomial, BitOrder::Unreflected).with_low_distances_proven(u32::MAX)
        }
        Err(_) => panic!(),
    };
    assert_eq!(limits(LONGEST.distances()), [8 << 16, 8 << 16, 0, 0, 0, 0, 0]);
    for (normal, hd3, hd4) in [(0x2F, 119, 119), (0x4D, 247, 0), (0xD5, 85, 85), (0x01, 0, 0)] {
        let unproven = Algorithm::new(polynomial(8, normal), BitOrder::Reflected);
        assert_eq!(limits(unproven.distances()), [0; 7]);
        let proven = |bits| limits(unproven.with_low_distances_proven(bits).distances());
        assert_eq!(proven(1000), [hd3, hd4, 0, 0, 0, 0, 0]);
        assert_eq!(proven(40)[..2], [hd3.min(40), hd4.min(40)]);
    }
    assert_eq!(CRC32.algorithm().with_low_distances_proven(64), *CRC32.algorithm());
}

#[test]
fn limits_that_a_survey_found_can_be_declared_and_plain_slips_are_refused() {
    let flexray = Algorithm::try_from(&crc::CRC_24_FLEXRAY_A).unwrap();
    let survey = Survey::run(&flexray.polynomial(), 1024, Budget::new());
    let declared = flexray.with_unchecked_limits(survey.limits()).unwrap();
    assert_eq!(Ok(declared), flexray.with_survey(&survey));
    let corrects =
        |algorithm| Crc::compact(algorithm, CodeConfig::new(128)).unwrap().guarantee().corrects();
    assert_eq!((corrects(&flexray), corrects(&declared)), (1, 2));

    let mut reversed = survey.limits();
    reversed.reverse();
    assert_eq!(flexray.with_unchecked_limits(reversed), Err(ConfigError::Distances));
    let xmodem = Algorithm::try_from(&crc::CRC_16_XMODEM).unwrap();
    assert_eq!(xmodem.with_unchecked_limits(survey.limits()), Err(ConfigError::Distances));
    assert_eq!(xmodem.with_survey(&survey), Err(ConfigError::Distances));
}

#[test]
fn asking_for_too_much_correction_names_the_longest_codeword_that_allows_it() {
    for (preset, flips, expected) in [
        (CRC32, 3, 25),
        (CRC32, 2, 375),
        (CRC32_HD6, 3, 38),
        (CRC32_HD6, 2, 4096),
        (CRC32_HD6, 1, 8191),
        (CRC32_HD8, 3, 128),
        (CRC32_HD8, 2, 128),
        (CRC32_HD8, 1, 255),
        (CRC32C, 3, 26),
        (CRC32C, 2, 659),
        (CRC16_HD5, 3, 3),
        (CRC16_HD5, 2, 31),
        (CRC16_HD5, 1, 31),
    ] {
        let code = |len| Crc::new(&preset, CodeConfig::new(len).with_correction(flips));
        assert_eq!(code(expected).unwrap().guarantee().corrects(), flips);
        let error = code(expected + 1).unwrap_err();
        assert!(
            matches!(error, ConfigError::Correction { asked, proven, longest, .. }
                if asked == flips && proven < flips && longest == expected),
            "{error:?}"
        );
        assert!(error.to_string().contains(&format!("at most {expected} bytes")), "{error}");
    }
}

#[test]
fn a_crc_that_is_not_on_record_promises_only_what_has_been_proven() {
    let autosar = Algorithm::try_from(&crc::CRC_8_AUTOSAR).unwrap();
    let ask = |len, flips| Crc::compact(&autosar, CodeConfig::new(len).with_correction(flips));
    assert!(matches!(ask(16, 1), Err(ConfigError::Correction { proven: 0, longest: 15, .. })));
    assert!(matches!(ask(15, 2), Err(ConfigError::Correction { proven: 1, longest: 0, .. })));
    assert!(matches!(ask(2, u32::MAX), Err(ConfigError::Correction { longest: 0, .. })));

    let mut code = Crc::compact(&autosar, CodeConfig::new(16)).unwrap();
    assert_eq!((code.guarantee().corrects(), code.guarantee().detects()), (0, 1));
    let mut word = flipped(&autosar, &Random::new(3).codeword(&mut code), &[40]);
    assert!(decode(&mut code, &mut word).is_err());
}

#[test]
fn the_presets_promise_what_their_names_say() {
    for (preset, len, corrects, detects) in [
        (CRC32_HD6, 4096, 2, 3),
        (CRC32_HD6, 38, 3, 4),
        (CRC32_HD8, 128, 3, 4),
        (CRC16_HD5, 31, 2, 2),
        (CRC32C, 256, 2, 3),
        (CRC32, 256, 2, 2),
    ] {
        let guarantee = Crc::new(&preset, CodeConfig::new(len)).unwrap().guarantee();
        assert_eq!((guarantee.corrects(), guarantee.detects()), (corrects, detects));
    }
}
