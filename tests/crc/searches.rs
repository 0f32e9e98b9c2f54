//! Every search gives the same answers, on every preset.

use super::{PRESETS, Random, decode, flipped};
use eccbd::crc::{
    Algebraic, Algorithm, BitOrder, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, Crc, FullTable, Preset,
    SmallTable, Trapping,
};
use eccbd::{Code, CodeConfig, CodeError, ConfigError};

fn algebraic(preset: &Preset, config: CodeConfig) -> impl Code + use<> {
    Crc::new(preset, config).unwrap().with_search(Algebraic::new(preset.algorithm())).unwrap()
}

/// Each search that serves `config`, except where it would take too long.
fn searches(preset: &Preset, config: CodeConfig) -> Vec<(&'static str, Box<dyn Code>)> {
    fn boxed(code: Result<impl Code + 'static, ConfigError>) -> Option<Box<dyn Code>> {
        code.ok().map(|code| Box::new(code) as _)
    }
    let (algorithm, code) = (preset.algorithm(), Crc::new(preset, config).unwrap());
    let trapping_steps = (code.codeword_len() as u64 * 8).pow(code.guarantee().corrects()) / 64;
    let is_quick = |_: &_| trapping_steps < 500_000;
    let all = [
        ("built in", boxed(Ok(code.clone()))),
        ("fast", boxed(Crc::fast(algorithm, config))),
        ("compact", boxed(Crc::compact(algorithm, config)).filter(is_quick)),
        ("trapping", boxed(code.clone().with_search(Trapping::new(algorithm))).filter(is_quick)),
        ("small", boxed(code.clone().with_search(SmallTable::<512>::new(algorithm)))),
        ("full", boxed(code.clone().with_search(FullTable::<2048>::new(algorithm)))),
        ("algebraic", boxed(code.with_search(Algebraic::new(algorithm)))),
    ];
    all.into_iter().filter_map(|(name, code)| Some((name, code?))).collect()
}

/// The shortest codeword, a few common ones, and those on each side of every limit.
fn lengths(algorithm: &Algorithm) -> Vec<usize> {
    let check_len = algorithm.polynomial().width() as usize / 8;
    let limits = [3, 5, 7].map(|distance| algorithm.distances().longest_data_bits(distance));
    let around = limits.into_iter().flat_map(|bits| [0, 1].map(|past| bits as usize / 8 + past));
    let data_lens = around.chain([1, 12, 60, 252]);
    data_lens.map(|data_len| (data_len + check_len).min(1 << 16)).collect()
}

fn assert_corrects(algorithm: &Algorithm, code: &mut impl Code, clean: &[u8], positions: &[usize]) {
    let mut word = flipped(algorithm, clean, positions);
    let context = (algorithm.polynomial(), clean.len(), positions);
    assert_eq!(decode(code, &mut word), Ok(positions.len() as u32), "{context:x?}");
    assert!(word == clean, "{context:x?}");
}

#[test]
fn every_search_corrects_and_detects_what_is_promised_on_each_side_of_every_limit() {
    let mut random = Random::new(1);
    for preset in &PRESETS {
        let algorithm = preset.algorithm();
        for len in lengths(algorithm) {
            let most = Crc::new(preset, CodeConfig::new(len)).unwrap().guarantee().corrects();
            for corrects in 0..=most {
                let config = CodeConfig::new(len).with_correction(corrects);
                for (name, mut code) in searches(preset, config) {
                    let clean = random.codeword(&mut code);
                    for count in (0..=code.guarantee().detects()).flat_map(|count| [count; 4]) {
                        let positions = random.positions(count, len);
                        let damaged = flipped(algorithm, &clean, &positions);
                        let mut word = damaged.clone();
                        let expected = match count <= corrects {
                            true => (Ok(count), &clean),
                            false => (Err(CodeError::Uncorrectable), &damaged),
                        };
                        let outcome = (decode(&mut code, &mut word), &word);
                        assert!(outcome == expected, "{name} {config:?} {positions:?} {preset:x?}");
                    }
                }
            }
        }
    }
}

#[test]
fn every_search_treats_noise_alike() {
    let mut random = Random::new(2);
    // Noise often passes as a correctable codeword at these lengths.
    for (preset, len, tries) in
        [(CRC16_HD5, 31, 300), (CRC32_HD8, 128, 200), (CRC32_HD6, 4096, 200)]
    {
        let mut codes = searches(&preset, CodeConfig::new(len));
        let mut passed = 0;
        for _ in 0..tries {
            let noise = random.bytes(len);
            let mut outcomes = codes.iter_mut().map(|(name, code)| {
                let mut word = noise.clone();
                (name, (decode(code, &mut word), word))
            });
            let (_, first) = outcomes.next().unwrap();
            outcomes.for_each(|(name, outcome)| assert!(outcome == first, "{name} at {len}"));
            passed += u32::from(first.0.is_ok());
        }
        assert!(passed > 0 && passed < tries, "{passed} of {tries} passed at {len}");
    }
}

#[test]
fn the_algebraic_search_agrees_with_trapping_on_every_syndrome_of_crc16_hd5() {
    // One data byte allows three flips. The patterns of so many flips number 1 + n + ...
    for (len, patterns) in [(3, 1 + 24 + 276 + 2024), (31, 1 + 248 + 30_628)] {
        let config = CodeConfig::new(len);
        let mut ours = algebraic(&CRC16_HD5, config);
        let search = Trapping::new(CRC16_HD5.algorithm());
        let mut other = Crc::new(&CRC16_HD5, config).unwrap().with_search(search).unwrap();
        let mut passed = 0;
        for check in 0..=u16::MAX {
            let mut word = [&vec![0; len - 2][..], &check.to_le_bytes()].concat();
            let mut copy = word.clone();
            let result = decode(&mut ours, &mut word);
            assert_eq!((result, word), (decode(&mut other, &mut copy), copy));
            passed += u32::from(result.is_ok());
        }
        assert_eq!(passed, patterns);
    }
}

#[test]
fn the_algebraic_search_agrees_with_a_table_on_random_syndromes() {
    let mut random = Random::new(8);
    for (preset, len, tries) in
        [(CRC32_HD8, 128, 5000), (CRC32_HD6, 4096, 5000), (CRC32_HD6, 38, 10_000)]
    {
        let config = CodeConfig::new(len);
        let mut ours = algebraic(&preset, config);
        let mut table = Crc::fast(preset.algorithm(), config).unwrap();
        let (mut noise, mut passed) = (random.bytes(len), 0);
        for _ in 0..tries {
            noise[..4].copy_from_slice(&random.bytes(4));
            let (mut word, mut copy) = (noise.clone(), noise.clone());
            let result = decode(&mut ours, &mut word);
            assert!((result, word) == (decode(&mut table, &mut copy), copy), "{noise:x?}");
            passed += u32::from(result.is_ok());
        }
        assert!(passed > 0 && passed < tries, "{passed} of {tries} passed at {len}");
    }
}

#[test]
fn a_fast_preset_is_the_same_crc() {
    use eccbd::crc::{CRC32_FAST, CRC32_HD6_FAST, CRC32_HD8_FAST, CRC32C_FAST};
    let fast = [CRC32_FAST, CRC32_HD6_FAST, CRC32_HD8_FAST, CRC32C_FAST];
    for (fast, small) in fast.iter().zip(&PRESETS) {
        assert_eq!(fast.algorithm(), small.algorithm());
    }
}

#[test]
fn the_algebraic_search_corrects_every_pattern_in_short_codewords() {
    for preset in [CRC32_HD6, CRC32_HD8] {
        let mut code = algebraic(&preset, CodeConfig::new(7));
        let clean = Random::new(3).codeword(&mut code);
        for a in 0..56 {
            for b in 0..=a {
                for c in 0..=b {
                    let mut positions = vec![a, b, c];
                    positions.dedup();
                    assert_corrects(preset.algorithm(), &mut code, &clean, &positions);
                }
            }
        }
    }
}

#[test]
fn the_algebraic_search_corrects_random_patterns_at_the_longest_lengths() {
    let mut random = Random::new(4);
    for (preset, len, flips, tries) in [
        (CRC32_HD6, 38, 3, 1000),
        (CRC32_HD6, 256, 2, 5000),
        (CRC32_HD6, 4096, 2, 300),
        (CRC32_HD6, 8191, 1, 300),
        (CRC32_HD8, 128, 3, 20_000),
        (CRC32_HD8, 128, 2, 5000),
        (CRC32_HD8, 255, 1, 5000),
    ] {
        let mut code = algebraic(&preset, CodeConfig::new(len));
        let clean = random.codeword(&mut code);
        for _ in 0..tries {
            assert_corrects(preset.algorithm(), &mut code, &clean, &random.positions(flips, len));
        }
    }
}

#[test]
fn positions_that_are_one_element_of_the_field_are_told_apart() {
    for (preset, order, len) in [(CRC32_HD8, 1023, 128), (CRC32_HD6, 32_767, 4096)] {
        let algorithm = preset.algorithm();
        let mut code = algebraic(&preset, CodeConfig::new(len));
        let clean = Random::new(5).codeword(&mut code);
        let places = [0, 1, 2, 500, order - 1, order];
        for choice in 1..1u32 << places.len() {
            let chosen = places.iter().enumerate().filter(|(i, _)| choice >> i & 1 == 1);
            let positions: Vec<usize> = chosen.map(|(_, &place)| place).collect();
            if choice.count_ones() <= code.guarantee().corrects() {
                assert_corrects(algorithm, &mut code, &clean, &positions);
            } else if choice.count_ones() <= code.guarantee().detects() {
                let mut word = flipped(algorithm, &clean, &positions);
                assert_eq!(decode(&mut code, &mut word), Err(CodeError::Uncorrectable));
            }
        }

        let mut code = algebraic(&preset, CodeConfig::new(2 * len - 1));
        let clean = Random::new(6).codeword(&mut code);
        for low in [0, 1, 500, order - 7] {
            assert_corrects(algorithm, &mut code, &clean, &[low]);
            assert_corrects(algorithm, &mut code, &clean, &[low + order]);
            let mut word = flipped(algorithm, &clean, &[low, low + order]);
            assert_eq!(decode(&mut code, &mut word), Err(CodeError::Uncorrectable));
        }
    }
}

#[test]
fn the_algebraic_search_serves_its_polynomials_in_either_bit_order() {
    let mut random = Random::new(7);
    for (preset, len) in [(CRC16_HD5, 31), (CRC32_HD6, 256), (CRC32_HD8, 128)] {
        let algorithm = Algorithm::new(preset.algorithm().polynomial(), BitOrder::Unreflected);
        let code = Crc::fast(&algorithm, CodeConfig::new(len)).unwrap();
        let mut code = code.with_search(Algebraic::new(&algorithm)).unwrap();
        let clean = random.codeword(&mut code);
        for _ in 0..100 {
            let positions = random.positions(code.guarantee().corrects(), len);
            assert_corrects(&algorithm, &mut code, &clean, &positions);
        }
    }
}

#[test]
fn the_algebraic_search_is_refused_for_another_polynomial() {
    for (code, search) in [(CRC32, CRC32), (CRC32, CRC32_HD6), (CRC32_HD8, CRC32_HD6)] {
        let code = Crc::new(&code, CodeConfig::new(64)).unwrap();
        let refusal = code.with_search(Algebraic::new(search.algorithm())).err();
        assert_eq!(refusal, Some(ConfigError::Search));
    }
}
