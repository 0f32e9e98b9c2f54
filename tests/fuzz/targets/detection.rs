//! Detection ends on any bytes under any options, and what it finds can be read.

#![no_main]

use eccbd::Blank;
use eccbd_fuzz::codes::CodeName;
use eccbd_fuzz::dump::Dump;
use eccbd_fuzz::image::detect::{Scope, detect};
use eccbd_fuzz::image::volume::Volume;
use eccbd_fuzz::layout::LayoutOptions;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The options come last, so that an image is a seed as it is.
    let Some((image, &[given, code, codeword, blank, erase, prog, offset, length])) =
        bytes.split_last_chunk()
    else {
        return;
    };
    let is_given = |bit: u8| given >> bit & 1 == 0;
    let others = [CodeName::Unprotected, CodeName::OnDie].into_iter().chain(CodeName::bch_codes());
    let codes: Vec<_> = CodeName::presets().chain(others).collect();
    let options = LayoutOptions {
        code: is_given(0).then(|| codes[usize::from(code) % codes.len()]),
        codeword: is_given(1).then(|| u32::from(codeword) + 1),
        blank: is_given(2).then(|| [Blank::Ones, Blank::Zeros, Blank::Exempt][blank as usize % 3]),
        erase_size: is_given(3).then(|| (u32::from(erase) + 1) * 16),
        correct: is_given(4).then(|| u32::from(blank / 64)),
        prog_size: is_given(5).then(|| u32::from(prog) + 1),
        spare_size: (blank & 0x30 == 0).then(|| u32::from(erase & 0x70)),
        offset: is_given(6).then(|| u64::from(offset) * 8),
        length: is_given(7).then(|| u64::from(length) * 64),
        mirror: blank & 0x0C == 0,
    };
    let scope = [Scope::Codewords, Scope::Filesystem, Scope::AnyFilesystem][usize::from(code) / 86];
    let Ok(mut dump) = Dump::from_bytes(image) else { return };
    let Ok(found) = detect(&mut dump, &options, scope) else { return };
    assert!(options.code.is_none_or(|code| code == found.layout.code));
    assert!(options.codeword.is_none_or(|len| len == found.layout.codeword_len));
    assert!(found.layout.erase_size.is_multiple_of(found.layout.codeword_len));
    if Volume::new(&dump, &found).is_ok() {
        eccbd_fuzz::image::examine(&dump, found, Default::default(), &mut |_, _, _, _| {}).unwrap();
    }
});
