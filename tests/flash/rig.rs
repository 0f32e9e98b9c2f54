//! The default layout on simulated flash: 64-byte codewords of `crc32-hd6` in 4 KiB blocks.

use crate::common::Disk;
pub use crate::common::words::noise;
use eccbd::crc::{Algorithm, BitOrder, Bitwise, CRC32_HD6, Crc, Polynomial, Trapping};
use eccbd::sim::Flash;
use eccbd::{
    Code, CodeConfig, ConfigError, Device, Event, EventKind, Geometry, Layer, LayerConfig, Observer,
};
use std::cell::RefCell;
use std::rc::Rc;

pub const BLOCK: usize = 4096;

/// A flash, and the events of each layer that is put over it.
pub struct Rig {
    pub flash: Flash,
    events: Rc<RefCell<Vec<Event>>>,
}

pub type TestLayer<C = Crc> = Layer<Flash, C, Vec<u8>, Recorder>;

pub struct Recorder(Rc<RefCell<Vec<Event>>>);

impl Observer for Recorder {
    fn observe(&mut self, event: Event) {
        self.0.borrow_mut().push(event);
    }
}

impl Rig {
    pub fn new() -> Self {
        Self::on(nor(32))
    }

    pub fn on(flash: Flash) -> Self {
        Self { flash, events: Rc::default() }
    }

    /// A new layer, as after a reset.
    pub fn layer(&self) -> TestLayer {
        self.layer_with(hd6(64), LayerConfig::new())
    }

    pub fn layer_with<C: Code>(&self, code: C, config: LayerConfig) -> TestLayer<C> {
        let layer = Layer::with_config(self.flash.clone(), code, vec![0; BLOCK], config).unwrap();
        layer.with_observer(Recorder(self.events.clone()))
    }

    pub fn disk(&self) -> Disk {
        Disk::new(self.layer())
    }

    /// Takes the events so far, as block, offset and kind.
    pub fn events(&self) -> Vec<(u32, u32, EventKind)> {
        self.events.take().iter().map(|event| (event.block, event.offset, event.kind)).collect()
    }

    /// Flips one bit in each of `count` bytes, from physical address `at` on.
    pub fn flip(&self, at: usize, count: usize) {
        self.flash.damage(|cells| cells[at..at + count].iter_mut().for_each(|byte| *byte ^= 0x10));
    }

    /// The physical address of the last copy of `text`.
    pub fn find(&self, text: &[u8]) -> usize {
        let cells = self.flash.bytes();
        cells.windows(text.len()).rposition(|window| window == text).expect("the text is stored")
    }
}

pub fn nor(block_count: u32) -> Flash {
    Flash::new(Geometry::new(1, 1, BLOCK as u32, block_count).unwrap())
}

pub fn hd6(codeword_len: usize) -> Crc {
    Crc::new(&CRC32_HD6, CodeConfig::new(codeword_len)).unwrap()
}

/// The CRC-16 that EEPROM drivers often keep in each 32-byte page.
pub fn ccitt() -> Result<impl Code + use<>, ConfigError> {
    let crc = Algorithm::new(Polynomial::normal(16, 0x1021)?, BitOrder::Unreflected);
    Crc::custom(&crc, CodeConfig::new(32), Bitwise::new(&crc), Trapping::new(&crc))
}

pub fn read<D: Device>(
    device: &mut D,
    block: u32,
    at: u32,
    len: usize,
) -> Result<Vec<u8>, D::Error> {
    let mut data = vec![0xA5; len];
    device.read(block, at, &mut data).map(|()| data)
}
