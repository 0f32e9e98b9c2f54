//! What `plan` predicts, against what the decoders and littlefs really do.

use crate::common::Disk;
use crate::line::json;
use eccbd::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{ErrorRate, Flash, Rng};
use eccbd::{Code, CodeConfig, Geometry, Layer};

/// The chances that a codeword is lost, and that it is miscorrected.
fn predicted(name: &str, code: &dyn Code, rate: f64) -> [f64; 2] {
    let (len, corrects) = (code.codeword_len(), code.guarantee().corrects());
    let plan =
        json(&format!("plan --code {name} --codeword {len} --correct {corrects} --ber {rate}"));
    ["codeword_loss", "codeword_miscorrection"]
        .map(|field| plan["layouts"][0][field].as_f64().unwrap())
}

/// Allows four standard deviations, and insists on enough events for that to mean something.
fn assert_agrees(what: &str, measured: u32, trials: u32, chance: f64) {
    let expected = f64::from(trials) * chance;
    println!("{what}: {measured} of {trials} measured, {expected:.0} predicted");
    assert!(expected >= 100.0, "{what}: too few trials");
    let deviation = (expected * (1.0 - chance)).sqrt();
    assert!((f64::from(measured) - expected).abs() <= 4.0 * deviation, "{what}");
}

fn compare(name: &str, mut code: impl Code, rate: f64, trials: u32) {
    let mut stored = vec![0; code.codeword_len()];
    Rng::new(1).fill(&mut stored);
    let (data, check) = stored.split_at_mut(code.data_len());
    code.encode(data, check).unwrap();

    let (mut errors, mut word) = (ErrorRate::new(rate, 2).unwrap(), stored.clone());
    let (mut lost, mut miscorrected) = (0, 0);
    for _ in 0..trials {
        word.copy_from_slice(&stored);
        errors.apply(&mut word);
        let (data, check) = word.split_at_mut(code.data_len());
        let passed = code.decode(data, check).is_ok();
        let is_right = passed && *data == stored[..data.len()];
        lost += u32::from(!is_right);
        miscorrected += u32::from(passed && !is_right);
    }
    let [loss, miscorrection] = predicted(name, &code, rate);
    let what = format!("{name} of {} bytes at {rate:e}", code.codeword_len());
    assert_agrees(&format!("{what}, lost"), lost, trials, loss);
    assert_agrees(&format!("{what}, miscorrected"), miscorrected, trials, miscorrection);
}

#[test]
fn crcs_lose_and_miscorrect_as_often_as_predicted() {
    let crc = |preset, len| Crc::new(preset, CodeConfig::new(len)).unwrap();
    compare("crc32-hd6", crc(&CRC32_HD6, 256), 2e-3, 700_000);
    compare("crc32", crc(&CRC32, 256), 2e-3, 700_000);
    compare("crc32c", crc(&CRC32C, 512), 1e-3, 200_000);
    compare("crc32-hd8", crc(&CRC32_HD8, 128), 4e-3, 30_000);
    compare("crc16-hd5", crc(&CRC16_HD5, 16), 1e-2, 100_000);
}

#[test]
fn reed_solomon_loses_and_miscorrects_as_often_as_predicted() {
    let rs = |check_len, len| ReedSolomon::with_check_len(check_len, CodeConfig::new(len)).unwrap();
    compare("rs-4", rs(4, 64), 3e-3, 50_000);
    compare("rs-8", rs(8, 128), 4e-3, 300_000);
}

#[test]
fn files_on_littlefs_fail_as_often_as_their_codewords_are_predicted_to() {
    const RATE: f64 = 6e-4;
    const IMAGES: u32 = 200;
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let disk = |flash| Disk::new(Layer::new(flash, code.clone(), [0; 64]).unwrap());
    let flash = Flash::new(Geometry::new(1, 1, 4096, 16).unwrap());
    // Each fills one block, and the directory fits in blocks 0 and 1, which are spared.
    let names = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"];
    let data = [0x5A; 64 * 60];
    let undamaged = disk(flash.clone());
    let littlefs = undamaged.fresh();
    names.iter().for_each(|name| littlefs.write(name, &data).unwrap());

    let (mut errors, mut failed) = (ErrorRate::new(RATE, 3).unwrap(), 0);
    for _ in 0..IMAGES {
        let flash = flash.fork();
        flash.damage(|bytes| errors.apply(&mut bytes[2 * 4096..]));
        let disk = disk(flash);
        let littlefs = disk.mount().unwrap();
        for name in names {
            match littlefs.read(name) {
                Ok(read) => assert_eq!(read, data),
                Err(_) => failed += 1,
            }
        }
    }
    let [loss, _] = predicted("crc32-hd6", &code, RATE);
    let files = IMAGES * names.len() as u32;
    assert_agrees("files of 64 codewords", failed, files, 1.0 - (1.0 - loss).powi(64));
}
