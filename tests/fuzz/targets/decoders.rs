//! Any code, with any damage, keeps its guarantee.

#![no_main]

use eccbd::crc::{self, Algebraic, Algorithm, BitOrder, Crc, Polynomial, Preset, Trapping};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const PRESETS: [Preset; 5] =
    [crc::CRC32, crc::CRC32_HD6, crc::CRC32_HD8, crc::CRC32C, crc::CRC16_HD5];

fn boxed<E>(code: std::result::Result<impl Code + 'static, E>) -> Option<Box<dyn Code>> {
    Some(Box::new(code.ok()?))
}

fn code(input: &mut Unstructured) -> Result<Option<Box<dyn Code>>> {
    let blank = *input.choose(&[Blank::Ones, Blank::Zeros, Blank::Exempt])?;
    let mut config = CodeConfig::new(input.int_in_range(0..=700)?).with_blank(blank);
    if let Some(errors) = input.arbitrary::<Option<u8>>()? {
        config = config.with_correction(errors.into());
    }
    let preset = input.choose(&PRESETS)?;
    let builtin = Crc::new(preset, config);
    Ok(match input.int_in_range(0..=5)? {
        0 => boxed(builtin),
        1 => boxed(builtin.and_then(|code| code.with_search(Trapping::new(preset.algorithm())))),
        2 => boxed(builtin.and_then(|code| code.with_search(Algebraic::new(preset.algorithm())))),
        3 => boxed(ReedSolomon::with_check_len(input.arbitrary::<u8>()?.into(), config)),
        choice => {
            let width = *input.choose(&[8, 16, 24, 32, 64])?;
            let [normal, init, xor] = input.arbitrary::<[u64; 3]>()?.map(|v| v >> (64 - width));
            let order = *input.choose(&[BitOrder::Reflected, BitOrder::Unreflected])?;
            let algorithm = Polynomial::normal(width, normal | 1)
                .and_then(|generator| Algorithm::new(generator, order).with_init_and_xor(init, xor))
                .unwrap();
            match choice {
                4 => boxed(Crc::compact(&algorithm, config)),
                _ => boxed(Crc::fast(&algorithm, config)),
            }
        }
    })
}

fn run(input: &mut Unstructured) -> Result<()> {
    let Some(mut code) = code(input)? else { return Ok(()) };
    let (data_len, guarantee) = (code.data_len(), code.guarantee());
    let damage: Vec<(u16, u8)> = input.arbitrary()?;
    let mut clean = vec![input.arbitrary()?; code.codeword_len()];
    clean.iter_mut().zip(input.bytes(input.len())?).for_each(|(byte, value)| *byte = *value);
    let (data, check) = clean.split_at_mut(data_len);
    code.encode(data, check).unwrap();

    let mut damaged = clean.clone();
    damage.iter().for_each(|&(at, bits)| damaged[usize::from(at) % clean.len()] ^= bits);
    let mut word = damaged.clone();
    let (data, check) = word.split_at_mut(data_len);
    let result = code.decode(data, check);

    let bits = |a: &[u8], b: &[u8]| a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
    let errors = |a: &[u8], b: &[u8]| match guarantee.symbol_bits() {
        1 => bits(a, b),
        _ => a.iter().zip(b).filter(|(a, b)| a != b).count() as u32,
    };
    let Ok(corrected) = result else {
        assert_eq!(word, damaged);
        assert!(errors(&clean, &damaged) > guarantee.corrects());
        return Ok(());
    };
    assert_eq!(corrected, bits(&word, &damaged));
    assert!(errors(&word, &damaged) <= guarantee.corrects());
    if guarantee.has_exceptions() && word.iter().all(|&byte| byte == 0xFF) {
        return Ok(());
    }
    assert!(word == clean || errors(&clean, &damaged) > guarantee.detects());
    let mut check = vec![0; code.check_len()];
    code.encode(&word[..data_len], &mut check).unwrap();
    assert_eq!(check, word[data_len..]);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    run(&mut Unstructured::new(bytes)).ok();
});
