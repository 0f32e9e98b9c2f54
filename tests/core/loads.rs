//! A scratch buffer of several units saves calls of the device, and changes nothing else.

use super::words::noise;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Rng;
use eccbd::{CodeConfig, Device, Error, Event, EventKind, Geometry, Layer, LayerConfig, Observer};

const BLOCK: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Bus,
    Corrupt,
}

/// One block, which records its transfers.
#[derive(Clone, Default)]
struct Chip {
    cells: Vec<u8>,
    /// Every read that covers one of these offsets fails.
    faults: Vec<(usize, Fault)>,
    /// So many more reads that cover this offset find three flips there.
    noisy: (usize, u32),
    reads: Vec<(u32, usize)>,
    programs: Vec<usize>,
}

impl Device for Chip {
    type Error = Fault;

    fn geometry(&self) -> Geometry {
        Geometry::new(1, 1, BLOCK as u32, 1).unwrap()
    }

    fn read(&mut self, _: u32, offset: u32, data: &mut [u8]) -> Result<(), Fault> {
        self.reads.push((offset, data.len()));
        let span = offset as usize..offset as usize + data.len();
        if let Some(&(_, fault)) = self.faults.iter().find(|(at, _)| span.contains(at)) {
            return Err(fault);
        }
        data.copy_from_slice(&self.cells[span.clone()]);
        if span.contains(&self.noisy.0) && self.noisy.1 > 0 {
            data[self.noisy.0 - span.start] ^= 7;
            self.noisy.1 -= 1;
        }
        Ok(())
    }

    fn program(&mut self, _: u32, offset: u32, data: &[u8]) -> Result<(), Fault> {
        self.programs.push(data.len());
        self.cells[offset as usize..][..data.len()].copy_from_slice(data);
        Ok(())
    }

    fn erase(&mut self, _: u32) -> Result<(), Fault> {
        unreachable!()
    }

    fn is_corrupt(&self, fault: &Fault) -> bool {
        *fault == Fault::Corrupt
    }
}

#[derive(Default)]
struct Log(Vec<(u32, EventKind)>);

impl Observer for Log {
    fn observe(&mut self, event: Event) {
        self.0.push((event.offset, event.kind));
    }
}

fn layer(chip: Chip, scratch_len: usize, config: LayerConfig) -> Layer<Chip, Crc, Vec<u8>, Log> {
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let layer = Layer::with_config(chip, code, vec![0; scratch_len], config).unwrap();
    layer.with_observer(Log::default())
}

/// A chip whose first 24 codewords hold `noise(1, 1440)`.
fn written() -> Chip {
    let chip = Chip { cells: vec![0xFF; BLOCK], ..Chip::default() };
    let mut layer = layer(chip, 512, LayerConfig::new());
    layer.program(0, 0, &noise(1, 1440)).unwrap();
    layer.into_device()
}

#[test]
fn a_read_takes_as_many_units_at_a_time_as_the_scratch_buffer_holds() {
    for (scratch_len, offset, len, calls) in [
        (512, 0, 480, &[(0, 512)][..]),
        (512, 60, 60, &[(64, 64)]),
        (575, 120, 600, &[(128, 512), (640, 128)]),
        (127, 0, 120, &[(0, 64), (64, 64)]),
        (9000, 0, 1440, &[(0, 1536)]),
        (512, 60, 0, &[]),
    ] {
        let mut layer = layer(written(), scratch_len, LayerConfig::new());
        let mut data = vec![0; len];
        assert_eq!(layer.read(0, offset as u32, &mut data), Ok(()));
        assert_eq!(data, noise(1, 1440)[offset..][..len]);
        assert_eq!(layer.device().reads, calls);
    }
}

#[test]
fn a_program_takes_one_unit_at_a_time() {
    assert_eq!(written().programs, [64; 24]);
}

#[test]
fn a_load_of_several_units_counts_as_the_first_read_of_the_one_that_fails() {
    for (rereads, noisy_reads, outcome) in [
        (0, 1, Err(Error::Uncorrectable)),
        (1, 1, Ok(())),
        (2, 2, Ok(())),
        (2, 3, Err(Error::Uncorrectable)),
    ] {
        let chip = Chip { noisy: (200, noisy_reads), ..written() };
        let mut layer = layer(chip, 512, LayerConfig::new().with_rereads(rereads));
        assert_eq!(layer.read(0, 0, &mut [0; 480]), outcome, "{rereads} of {noisy_reads}");
    }
}

#[test]
fn the_answers_and_events_are_those_of_reading_unit_by_unit() {
    let (mut rng, clean, mut failures) = (Rng::new(1), written(), 0);
    let mut below = |end: usize| rng.next_u64() as usize % end;
    for case in 0..4000 {
        let mut chip = clean.clone();
        for _ in 0..below(6) {
            chip.cells[below(BLOCK)] ^= [1, 3, 7][below(3)];
        }
        let fault = |_| (below(BLOCK), [Fault::Bus, Fault::Corrupt][below(2)]);
        chip.faults = (0..case % 3).map(fault).collect();

        let per_unit = 1 << below(2);
        let (unit_len, unit_data_len, units) = (64 * per_unit, 60 * per_unit, 32 / per_unit);
        let mut config = LayerConfig::new().with_unit_len(unit_len).with_rereads(below(3) as u8);
        if below(2) == 0 {
            config = config.with_uncorrectable_passed_up();
        }
        let first = below(units);
        let mut data = vec![0xA5; (1 + below(units - first)) * unit_data_len];
        let mut expected = data.clone();

        let mut single = layer(chip.clone(), unit_len, config);
        let offsets = (first * unit_data_len..).step_by(unit_data_len);
        let outcome = (expected.chunks_mut(unit_data_len).zip(offsets))
            .try_for_each(|(piece, offset)| single.read(0, offset as u32, piece));
        if outcome.is_err() {
            expected.fill(0);
            failures += 1;
        }

        let mut several = layer(chip, unit_len + below(BLOCK), config);
        let offset = (first * unit_data_len) as u32;
        assert_eq!(several.read(0, offset, &mut data), outcome, "case {case}");
        assert_eq!((data, &several.observer().0), (expected, &single.observer().0), "case {case}");
    }
    assert!(failures > 0 && failures < 4000);
}
