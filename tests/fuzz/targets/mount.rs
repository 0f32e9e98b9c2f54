//! On any medium, mirrored or not, a mount, a scrub, `eccbd_damaged_path` and a format all end,
//! stay inside the driver's bounds, and write nothing over another layout.
//! firmware/firmware.c has the checks.

#![no_main]

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{Code, CodeConfig};
use eccbd_fuzz::forge::{BLOCK_COUNT, BLOCK_DATA_LEN, BLOCK_LEN, damage, forge};
use eccbd_fuzz::forge::{MIRRORED, PROTECTED, UNPROTECTED};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

unsafe extern "C" {
    fn try_medium(bytes: *mut u8, size: usize, is_forged: bool, choices: &[u8; 3]);
}

fn check(input: &mut Unstructured) -> Result<()> {
    let (kind, choices): (u8, [u8; 3]) = input.arbitrary()?;
    let is_mirrored = kind & 8 != 0;
    let mut medium = if is_mirrored { MIRRORED.clone() } else { PROTECTED.clone() };
    match kind % 8 {
        0..3 => {}
        3..6 => {
            let side = &mut medium[..BLOCK_LEN * BLOCK_COUNT];
            let mut forged: Vec<u8> = side.chunks(64).flat_map(|it| &it[..60]).copied().collect();
            forge(&mut forged, BLOCK_DATA_LEN, input)?;
            let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
            for (codeword, wanted) in side.chunks_mut(64).zip(forged.chunks(60)) {
                let (data, check) = codeword.split_at_mut(60);
                data.copy_from_slice(wanted);
                code.encode(data, check).unwrap();
            }
            // Otherwise the sides disagree.
            if is_mirrored && kind % 8 > 3 {
                medium.copy_within(..BLOCK_LEN * BLOCK_COUNT, MIRRORED.len() / 2);
            }
        }
        6 => {
            medium.clone_from(&UNPROTECTED);
            forge(&mut medium, BLOCK_LEN, input)?;
        }
        _ => {
            medium.fill(input.arbitrary()?);
            medium.iter_mut().zip(input.bytes(input.len())?).for_each(|(to, from)| *to = *from);
        }
    }
    damage(&mut medium, input)?;
    // SAFETY: the medium has that size, and no pointer to it is used later.
    unsafe { try_medium(medium.as_mut_ptr(), medium.len(), kind % 8 >= 3, &choices) };
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
