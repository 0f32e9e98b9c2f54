//! A BCH code corrects what it promises, and turns anything else into a codeword or an error.

#![no_main]

use eccbd::Code;
use eccbd::bch::Bch;
use libfuzzer_sys::arbitrary::{Result, Unstructured};

fn check(input: &mut Unstructured) -> Result<()> {
    let t = input.int_in_range(1..=8)?;
    let corrects = input.int_in_range(0..=t)?;
    let mut code = Bch::with_strength(t).and_then(|it| it.with_correction(corrects)).unwrap();
    if input.arbitrary()? {
        code = code.without_crc();
    }
    let mut written = vec![input.arbitrary()?; code.codeword_len()];
    let (data, check) = written.split_at_mut(512);
    code.encode(data, check).unwrap();

    // Noise in the check bytes reaches every remainder.
    let mut read = written.clone();
    for _ in 0..input.int_in_range(0..=12)? {
        let bit = input.choose_index(read.len() * 8)?;
        read[bit / 8] ^= 1 << (bit % 8);
    }
    for byte in &mut read[512..] {
        *byte ^= input.arbitrary::<u8>()?;
    }
    // The padding is never looked at.
    let last = 512 + (13 * t as usize - 1) / 8;
    read[last] |= !(0xFF << ((8 - 13 * t % 8) % 8));

    let distance =
        |a: &[u8], b: &[u8]| a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
    let (flips, mut decoded) = (distance(&read, &written), read.clone());
    let (data, check) = decoded.split_at_mut(512);
    let Ok(bits) = code.decode(data, check) else {
        assert!(flips > corrects && decoded == read);
        return Ok(());
    };
    let mut fresh = vec![0; check.len()];
    code.encode(data, &mut fresh).unwrap();
    assert_eq!(fresh, check);
    assert!(bits == distance(&read, &decoded) && bits <= corrects + 1);
    assert!(flips > code.guarantee().detects() || decoded == written);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
