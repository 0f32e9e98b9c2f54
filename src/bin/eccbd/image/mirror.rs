//! A mirror's sides, read through the library's mirror, so that firmware's rules choose among them.

use super::block::{Decoder, Kind, Word};
use crate::dump::{Dump, Overlay};
use crate::layout::Layout;
use crate::terminal::progress;
use anyhow::{Context, Result, ensure};
use eccbd::internal::mount::{Loader, Mirror, MirrorState};
use eccbd::{Code, Device, Geometry, Layer};

/// A dump, and where a side starts in it.
pub type Side<'a> = (&'a Dump, u64);

/// The device under the mirror. It fails to read what no dump holds, which would pass for erased.
struct Halves<'a>([Option<Side<'a>>; 2], Geometry);

impl Device for Halves<'_> {
    type Error = ();

    fn geometry(&self) -> Geometry {
        self.1
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), ()> {
        let (half, len) = (self.1.block_count() / 2, data.len() as u64);
        let (dump, start) = self.0[(block / half) as usize].ok_or(())?;
        let at =
            start + u64::from(block % half) * u64::from(self.1.erase_size()) + u64::from(offset);
        if dump.padding_in(at..at + len) == len {
            return Err(());
        }
        dump.read_at(at, data).map_err(drop)
    }

    fn program(&mut self, _: u32, _: u32, _: &[u8]) -> Result<(), ()> {
        Err(())
    }

    fn erase(&mut self, _: u32) -> Result<(), ()> {
        Err(())
    }
}

type Both<'a> = Mirror<Halves<'a>, Vec<u8>>;

pub struct Merger<'a> {
    layer: Layer<Both<'a>, Box<dyn Code>, Vec<u8>>,
    layout: Layout,
    /// Whether a side has a record, or else the two start alike.
    pub has_record: bool,
}

impl<'a> Merger<'a> {
    /// Reads the records of sides that have `count` blocks before those.
    pub fn new(sides: [Option<Side<'a>>; 2], layout: Layout, count: u32) -> Result<Self> {
        let geometry = Geometry::new(1, 1, layout.erase_size, 2 * (count + 1))?;
        let spare = vec![0; layout.unit_len as usize];
        let mut layer =
            layout.layer(Mirror::new(Halves(sides, geometry), 2 * (count + 1), spare)?)?;
        // The first read looks at the records, whatever comes of it.
        _ = layer.load_raw(0, 0);
        let mirror = layer.mirror().context("there is no mirror")?;
        ensure!(mirror.is_mirror_of(count), "a later release wrote this mirror; read it with that");
        Ok(Self { has_record: mirror.is_mirror_of(0), layer, layout })
    }

    pub fn state(&mut self) -> MirrorState {
        self.layer.mirror().map(|it| it.state()).unwrap_or_default()
    }

    /// The blocks in which `sides` differ, as the two together have them at the first one's place;
    /// and whether any unit is clean on the lower side, but other data on the upper.
    pub fn merge(&mut self, sides: [Side; 2]) -> Result<(Overlay, bool)> {
        let (erase_size, unit_len) =
            (self.layout.erase_size as usize, self.layout.unit_len as usize);
        let (count, mut decoder) =
            (self.layer.geometry().block_count(), Decoder::of(&self.layout)?);
        let (mut overlay, mut has_conflict) = (Overlay::new(), false);
        let (mut own, mut other) = (vec![0; erase_size], vec![0; erase_size]);
        let mut data = vec![0; decoder.logical_len(unit_len)];
        let progress = progress("comparing", u64::from(count) * erase_size as u64);
        for (block, distance) in (0..count).zip((0..).step_by(erase_size)) {
            sides[0].0.read_at(sides[0].1 + distance, &mut own)?;
            sides[1].0.read_at(sides[1].1 + distance, &mut other)?;
            progress.inc(erase_size as u64);
            if own == other {
                continue;
            }
            let units = (0..).zip(own.chunks_mut(unit_len).zip(other.chunks(unit_len)));
            for (index, (unit, _)) in units.filter(|(_, (own, other))| own != other) {
                let is_agreed = self.layer.load_raw(block, index * unit_len as u32).is_ok();
                // Firmware's read of a file looks no further than a clean lower side.
                let offset = index * data.len() as u32;
                if is_agreed || self.layer.read_all(block, offset, &mut data).is_some() {
                    unit.copy_from_slice(self.layer.code_and_unit().1);
                    has_conflict |= !is_agreed;
                } else {
                    unit.chunks_mut(decoder.codeword_len).for_each(|it| spoil(&mut decoder, it));
                }
            }
            overlay.insert(sides[0].1 + distance, own.clone());
        }
        Ok((overlay, has_conflict))
    }
}

/// Keeps the data of a codeword that can't be trusted, under check bytes that do not vouch for it.
fn spoil(decoder: &mut Decoder, codeword: &mut [u8]) {
    (0..u8::MAX).find(|&byte| {
        codeword[decoder.data_len..].fill(byte);
        Word::decode(decoder, &mut codeword.to_vec()).kind == Kind::Uncorrectable
    });
}
