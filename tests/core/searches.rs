//! Every search finds every pattern within the guarantee.

use super::{codeword, decode, flip};
use eccbd::crc::{CRC32, Crc, FullTable, SmallTable, Trapping};
use eccbd::{Code, CodeConfig};

static SMALL: SmallTable<188> = SmallTable::new(CRC32.algorithm());
static FULL: FullTable<3000> = FullTable::new(CRC32.algorithm());

fn searches(config: CodeConfig) -> [Box<dyn Code>; 4] {
    let code = || Crc::new(&CRC32, config).unwrap();
    [
        Box::new(code()),
        Box::new(code().with_search(Trapping::new(CRC32.algorithm())).unwrap()),
        Box::new(code().with_search(&SMALL).unwrap()),
        Box::new(code().with_search(&FULL).unwrap()),
    ]
}

#[test]
fn every_pattern_of_up_to_three_flips_in_16_bytes_is_corrected() {
    for mut code in searches(CodeConfig::new(16)) {
        let clean = codeword(&mut code, 1);
        for a in 0..128 {
            for b in 0..=a {
                for c in 0..=b {
                    let mut bits = vec![a, b, c];
                    bits.dedup();
                    let mut word = clean.clone();
                    flip(&mut word, &bits);
                    assert_eq!(decode(&mut code, &mut word), Ok(bits.len() as u32), "{bits:?}");
                    assert_eq!(word, clean);
                }
            }
        }
    }
}
