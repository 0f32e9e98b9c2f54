//! The default layout on simulated flash: 64-byte codewords of `crc32-hd6` in 4 KiB blocks.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Disk, Fs, Shared};
use eccbd::crc::{Algorithm, BitOrder, Bitwise, CRC32_HD6, Crc, Polynomial, Trapping};
use eccbd::sim::{Flash, FlashError};
use eccbd::{
    Code, CodeConfig, ConfigError, Device, Event, EventKind, Geometry, Layer, LayerConfig, Loss,
    Observer,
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

    /// Takes the events so far, and keeps the class of each uncorrectable codeword.
    pub fn losses(&self) -> Vec<Loss> {
        let loss = |(_, _, kind)| match kind {
            EventKind::Uncorrectable(loss) => Some(loss),
            _ => None,
        };
        self.events().into_iter().filter_map(loss).collect()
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

/// The default layout through `eccbd_create`.
pub fn through_c(flash: impl Device<Error = FlashError> + 'static) -> Disk {
    let config = eccbd_config { code: &raw const eccbd_crc32_hd6, ..Default::default() };
    // SAFETY: the code is static.
    unsafe { Disk::through_c(flash, config) }.unwrap()
}

/// Makes a whole pass over a filesystem on a disk from [`through_c`], and returns its result.
pub fn scrub(fs: &Fs) -> i32 {
    let (pass, mut buffer) = (Shared::new(eccbd_scrub_t::default()), [0u8; 128]);
    let config = eccbd_scrub_config {
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: 128,
        ..Default::default()
    };
    // SAFETY: the context of such a disk is its layer, and all of these outlive the pass.
    unsafe {
        let ecc = (*(*fs.as_ptr()).cfg).context.cast();
        assert_eq!(eccbd_scrub_start(pass.as_ptr(), fs.as_ptr(), ecc, &config), 0);
        std::iter::repeat_with(|| eccbd_scrub_step(pass.as_ptr())).find(|&step| step <= 0).unwrap()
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
