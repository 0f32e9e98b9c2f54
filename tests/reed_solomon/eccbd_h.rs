//! Reed-Solomon through eccbd.h and its scrub.

use crate::common::bindings::*;
use crate::common::{Disk, Shared};
use crate::littlefs::{assert_intact, fill, flash};
use crate::words::{bits_apart, burst_in_each, damaged, noise};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{Flash, Rng};
use eccbd::{CodeConfig, Layer};

fn config(code: *const eccbd_code, check_size: u32) -> eccbd_config {
    eccbd_config { code, code_size: 128, check_size, ..Default::default() }
}

/// The codec, or the rule that `config` breaks and its hint.
fn codec(config: eccbd_config) -> Result<eccbd_codec_t, (u32, u32)> {
    let mut codec = eccbd_codec_t::default();
    let sizes = (size_of_val(&codec), size_of_val(&config));
    // SAFETY: both structs have these sizes, and the code is a descriptor.
    match unsafe { eccbd_codec_create_sized(&mut codec, &config, sizes.0, sizes.1) } {
        0 => Ok(codec),
        _ => Err((codec.rule, codec.hint)),
    }
}

/// littlefs over `rs-8`, whose state is the disk's context.
fn disk(flash: &Flash) -> Disk {
    let (lower, mut upper) = (Disk::new(flash.clone()), Disk::tuning());
    let (state, buffer) = (Shared::new(eccbd_t::default()), Shared::new([0u8; 128]));
    let config = eccbd_config {
        buffer: buffer.as_ptr().cast(),
        buffer_size: 128,
        ..config(&raw const eccbd_rs_8, 0)
    };
    // SAFETY: the disk owns all that the configurations point to.
    unsafe {
        assert_eq!(eccbd_create(state.as_ptr(), &mut upper, lower.config(), &config), 0);
        Disk::from_config(upper, (lower, state, buffer))
    }
}

#[test]
fn each_descriptor_stores_and_corrects_the_code_that_it_names() {
    let rng = &mut Rng::new(1);
    for (config, check_len) in [
        (config(&raw const eccbd_rs_4, 0), 4),
        (config(&raw const eccbd_rs_8, 0), 8),
        (config(&raw const eccbd_rs_16, 16), 16),
        (config(&raw const eccbd_rs_32, 0), 32),
        (config(&raw const eccbd_rs, 3), 3),
        (config(&raw const eccbd_rs, 127), 127),
    ] {
        let mut codec = codec(eccbd_config { blank: ECCBD_BLANK_ZEROS, ..config }).unwrap();
        assert_eq!((codec.check_size, codec.corrects), (check_len, check_len / 2));
        let data = noise(rng, codec.data_size as usize);
        let word = reed_solomon::Encoder::new(check_len as usize).encode(&data).to_vec();

        let mut check = vec![0u8; check_len as usize];
        // SAFETY: both buffers have the codec's sizes.
        unsafe { eccbd_encode(&mut codec, data.as_ptr().cast(), check.as_mut_ptr().cast()) };
        assert_eq!(check, word[data.len()..]);

        let mut read = damaged(rng, &word, check.len() / 2);
        let bits = bits_apart(&read, &word);
        let (data, check) = read.split_at_mut(data.len());
        // SAFETY: likewise.
        let result = unsafe {
            eccbd_decode(&mut codec, data.as_mut_ptr().cast(), check.as_mut_ptr().cast())
        };
        assert_eq!((result, read), (bits as i32, word));
    }
}

#[test]
fn a_bad_configuration_names_its_rule() {
    let (any, rs_8) = (&raw const eccbd_rs, config(&raw const eccbd_rs_8, 0));
    for (config, refusal) in [
        (config(any, 0), (ECCBD_RULE_CHECK_SIZE, 1)),
        (config(any, 255), (ECCBD_RULE_CHECK_SIZE, 254)),
        (config(any, 128), (ECCBD_RULE_CODE_SIZE, 129)),
        (eccbd_config { check_size: 4, ..rs_8 }, (ECCBD_RULE_CHECK_SIZE, 8)),
        (eccbd_config { code_size: 256, ..rs_8 }, (ECCBD_RULE_CODE_SIZE, 255)),
        (eccbd_config { correction: 5, ..rs_8 }, (ECCBD_RULE_CORRECTION, 0)),
    ] {
        assert_eq!(codec(config).err(), Some(refusal));
    }
}

#[test]
fn rust_reads_what_c_wrote_through_a_burst_in_every_codeword() {
    let flash = flash();
    let disk = disk(&flash);
    let blob = fill(&disk);
    flash.damage(|bytes| burst_in_each(&mut Rng::new(2), bytes, 128, 4));
    assert_intact(&disk, &blob);

    let code = ReedSolomon::<8>::new(CodeConfig::new(128)).unwrap();
    assert_intact(&Disk::new(Layer::new(flash, code, [0; 128]).unwrap()), &blob);
}

/// One pass, which must save everything. Returns how many entries it refreshed.
fn scrub(disk: &Disk) -> u32 {
    let (fs, mut buffer) = (disk.mount().unwrap(), [0u8; 256]);
    let (buffer_size, buffer) = (buffer.len() as u32, buffer.as_mut_ptr().cast());
    let options = eccbd_scrub_config { buffer, buffer_size, ..Default::default() };
    let (pass, state) = (Shared::new(eccbd_scrub_t::default()), disk.config().context.cast());
    // SAFETY: the filesystem, its layer and the buffer outlive the pass.
    unsafe {
        assert_eq!(eccbd_scrub_start(pass.as_ptr(), fs.as_ptr(), state, &options), 0);
        while let outcome @ (..=-1 | 1..) = eccbd_scrub_step(pass.as_ptr()) {
            assert!([ECCBD_SCRUB_CLEAN, ECCBD_SCRUB_REFRESHED].contains(&(outcome as u32)));
        }
        (*pass.as_ptr()).refreshed
    }
}

#[test]
fn scrub_restores_the_full_margin_between_bursts() {
    let (flash, rng) = (flash(), &mut Rng::new(3));
    let disk = disk(&flash);
    let blob = fill(&disk);
    assert_eq!(scrub(&disk), 0);
    for _ in 0..3 {
        flash.damage(|bytes| burst_in_each(rng, bytes, 128, 4));
        assert!(scrub(&disk) > 0);
        assert_eq!(scrub(&disk), 0);
        assert_intact(&disk, &blob);
    }
}
