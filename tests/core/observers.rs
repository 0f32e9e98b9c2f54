//! Each kind of observer gets the layer's events.

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, Device, Event, EventKind, Health, Layer, Ram};
use std::cell::Cell;

#[test]
fn a_pair_passes_each_event_to_a_cell_and_to_a_closure() {
    let mut medium = [0xFF; 512];
    medium[256 + 70] ^= 0b101;
    let (health, mut events) = (Cell::new(Health::default()), Vec::new());
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let layer = Layer::new(Ram::new(medium, 256).unwrap(), code, [0; 64]).unwrap();
    let log = |event: Event| events.push((event.block, event.offset, event.kind));
    layer.with_observer((&health, log)).read(1, 0, &mut [0; 240]).unwrap();

    assert_eq!((health.get().corrected_codewords, health.get().corrected_bits), (1, 2));
    assert_eq!(events, [(1, 64, EventKind::Corrected(2))]);
}
