//! Any bytes are refused, or open as a dump that can be read wherever it says it has data.

#![no_main]

use eccbd_fuzz::dump::Dump;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(dump) = Dump::from_bytes(bytes) else { return };
    let mut previous_end = dump.span().start;
    for region in dump.regions() {
        assert!(previous_end <= region.start && region.end <= dump.span().end);
        previous_end = region.end;
        for start in [region.start.saturating_sub(7), region.end.saturating_sub(7)] {
            let mut buffer = [0; 64];
            dump.read_at(start, &mut buffer).unwrap();
            for (at, byte) in (start..).zip(buffer) {
                assert!(dump.padding_in(at..at + 1) == 0 || byte == 0xFF);
            }
        }
    }
    let span = dump.span();
    assert!(span.end - span.start - dump.padding_in(span) <= bytes.len() as u64);
});
