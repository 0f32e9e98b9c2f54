//! The stored format, against codewords that another encoder made.

use eccbd::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc};
use eccbd::{Blank, Code, CodeConfig};

#[test]
fn each_preset_stores_the_bytes_of_format_1() {
    let mut checked = 0;
    for line in include_str!("../data/codewords.txt").lines() {
        let [name, blank, hex] = line.split(' ').collect::<Vec<_>>()[..] else { continue };
        let preset = match name {
            "crc32" => CRC32,
            "crc32-hd6" => CRC32_HD6,
            "crc32-hd8" => CRC32_HD8,
            "crc32c" => CRC32C,
            "crc16-hd5" => CRC16_HD5,
            _ => continue,
        };
        let word: Vec<u8> = (0..hex.len() / 2)
            .map(|i| u8::from_str_radix(&hex[2 * i..2 * i + 2], 16).unwrap())
            .collect();
        let blanks: &[Blank] =
            if blank == "ones" { &[Blank::Ones] } else { &[Blank::Zeros, Blank::Exempt] };
        for &blank in blanks {
            let config = CodeConfig::new(word.len()).with_blank(blank);
            let mut code = Crc::new(&preset, config).unwrap();
            let (data, expected) = word.split_at(code.data_len());
            let mut check = vec![0; code.check_len()];
            code.encode(data, &mut check).unwrap();
            assert_eq!(check, expected, "{line}");
            assert_eq!(super::decode(&mut code, &mut word.clone()), Ok(0), "{line}");
        }
        checked += 1;
    }
    assert!(checked >= 20, "only {checked} vectors were read");
}
