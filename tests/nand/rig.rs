//! Small chips, and the devices over them.

pub use crate::common::words::noise;
use eccbd::Layer;
use eccbd::bch::Bch;
use eccbd::nand::{ChipGeometry, Nand, PageCode};
use eccbd::sim::{NandFlash, Rng};

pub const PAGE: usize = 2048;
pub const PAGES: u32 = 8;
/// With a reserve of 2% and five, littlefs gets 93.
pub const BLOCKS: u32 = 100;
pub const USABLE: u32 = 93;
pub const BCH: Bch = Bch::new::<4>();

pub type Stack<K> = Layer<Nand<NandFlash, K, Vec<u8>>, K, Vec<u8>>;

pub fn geometry(blocks: u32) -> ChipGeometry {
    ChipGeometry::new(PAGE as u32, 64, PAGES, blocks).unwrap()
}

pub fn chip() -> NandFlash {
    NandFlash::new(geometry(BLOCKS))
}

pub fn nand<K: PageCode>(chip: &NandFlash, code: K) -> Nand<NandFlash, K, Vec<u8>> {
    Nand::new(chip.clone(), code, vec![0; PAGE + 64]).unwrap()
}

/// The layer over a device that knows nothing yet, as after a reboot.
pub fn boot<K: PageCode>(chip: &NandFlash, code: K) -> Stack<K> {
    layer(nand(chip, code))
}

pub fn layer<K: PageCode>(nand: Nand<NandFlash, K, Vec<u8>>) -> Stack<K> {
    let code = nand.code().clone();
    Layer::new(nand, code, vec![0; PAGE + 64]).unwrap()
}

/// Flips `count` different bits of a step's data.
pub fn flip_in_step(chip: &NandFlash, block: u32, page: u32, step: usize, count: u64) {
    chip.damage_page(block, page, |cells, _| {
        let mut rng = Rng::new(u64::from(block * 1000 + page * 10) + step as u64);
        eccbd::sim::flip_random(&mut cells[step * 512..][..512], count, &mut rng).unwrap();
    });
}

/// littlefs2's checked storage over a chip of the usual sizes, whose pages are units of `$unit`.
macro_rules! storage {
    ($chip:expr, $code:expr, $unit:literal) => {{
        use eccbd::adapter::littlefs2_08::{OverDevice, Protected};
        use littlefs2::consts::U2048;
        use $crate::rig::{PAGE, PAGES, USABLE};
        let nand = eccbd::nand::Nand::new($chip, $code, vec![0; PAGE + 64]).unwrap();
        let medium = OverDevice::<_, { $unit * PAGES as usize }, { USABLE as usize }>::new(nand);
        Protected::<_, $unit, U2048, _>::new(medium, $code).unwrap().checked::<U2048>()
    }};
}
pub(crate) use storage;
