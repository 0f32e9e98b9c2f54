//! sequential-storage on the async `NorFlash`.

use crate::support::{block_on, chip, flip_in_each_codeword, hd6, pattern};
use eccbd::adapter::embedded_storage_async_04::Uncorrectable::{self, Fails, PassesUp};
use eccbd::adapter::embedded_storage_async_04::{Protected, Simulated};
use eccbd::sim::{Flash, Rng, Tear};
use embedded_storage_async::nor_flash::NorFlash;
use sequential_storage::cache::Cache;
use sequential_storage::map::{MapConfig, MapStorage};
use sequential_storage::queue::{QueueConfig, QueueStorage};
use std::collections::BTreeMap;

const PAGES: u32 = 4;
const KEYS: u8 = 5;
const TEARS: [Tear; 3] = [Tear::Prefix, Tear::PartialByte, Tear::RandomBits];

type Driver = Simulated<1, 4, 1024>;
type Failure<F> = sequential_storage::Error<<F as embedded_storage::nor_flash::ErrorType>::Error>;

fn plain(chip: &Flash) -> Driver {
    Driver::new(chip.clone()).unwrap()
}

fn protected(chip: &Flash, choice: Uncorrectable) -> Protected<Driver, 32, 28> {
    Protected::new(plain(chip), hd6(32), choice).unwrap()
}

fn store<F: NorFlash>(flash: F, key: u8, value: &[u8]) -> Result<(), Failure<F>> {
    let config = MapConfig::new(0..PAGES * F::ERASE_SIZE as u32);
    let mut map = MapStorage::new(flash, config, Cache::new_uncached());
    block_on(map.store_item(&mut [0; 128], &key, &value))
}

fn fetch_all<F: NorFlash>(flash: F) -> Result<BTreeMap<u8, Vec<u8>>, Failure<F>> {
    let config = MapConfig::new(0..PAGES * F::ERASE_SIZE as u32);
    let mut map = MapStorage::new(flash, config, Cache::new_uncached());
    let mut found = BTreeMap::new();
    for key in 0..KEYS {
        let buffer = &mut [0; 128];
        let value = block_on(map.fetch_item::<&[u8]>(buffer, &key))?;
        found.extend(value.map(|value| (key, value.to_vec())));
    }
    Ok(found)
}

fn random_item(rng: &mut Rng) -> (u8, Vec<u8>) {
    (rng.below(KEYS.into()) as u8, pattern(rng.next_u64() as u32, 1 + rng.below(60) as usize))
}

/// Stores items until each page has been erased, and returns the latest value of each key.
fn fill<F: NorFlash>(chip: &Flash, open: impl Fn() -> F) -> BTreeMap<u8, Vec<u8>> {
    let (mut model, mut rng) = (BTreeMap::new(), Rng::new(1));
    while chip.erases_by_block().contains(&0) {
        let (key, value) = random_item(&mut rng);
        store(open(), key, &value).unwrap();
        model.insert(key, value);
    }
    model
}

#[test]
fn a_map_survives_three_flips_in_every_word_and_goes_on_working() {
    let chip = chip(1024, PAGES).with_write_once_words();
    let open = || protected(&chip, Fails);
    let mut model = fill(&chip, open);
    chip.damage(|cells| flip_in_each_codeword(cells, 32, 3));
    assert_eq!(fetch_all(open()).unwrap(), model);

    let mut rng = Rng::new(2);
    for _ in 0..100 {
        let (key, value) = random_item(&mut rng);
        store(open(), key, &value).unwrap();
        model.insert(key, value);
        assert_eq!(fetch_all(open()).unwrap(), model);
    }
}

#[test]
fn the_same_flips_destroy_a_map_on_plain_flash() {
    let chip = chip(1024, PAGES);
    let model = fill(&chip, || plain(&chip));
    chip.damage(|cells| flip_in_each_codeword(cells, 32, 3));
    assert_ne!(fetch_all(plain(&chip)).ok(), Some(model));
}

#[test]
fn a_queue_keeps_its_newest_records_through_flips() {
    let chip = chip(1024, PAGES).with_write_once_words();
    let config = QueueConfig::new(0..PAGES * 896);
    let mut queue = QueueStorage::new(protected(&chip, PassesUp), config, Cache::new_uncached());
    let records: Vec<_> = (0..100).map(|seed| pattern(seed, 40)).collect();
    records.iter().for_each(|record| block_on(queue.push(record, true)).unwrap());
    chip.damage(|cells| flip_in_each_codeword(cells, 32, 3));

    let (mut found, mut entries) = (Vec::new(), block_on(queue.iter()).unwrap());
    while let Some(entry) = block_on(entries.next(&mut [0; 56])).unwrap() {
        found.push(entry.to_vec());
    }
    // A record takes 3 of the 30 words between a page's markers.
    assert!(found.len() >= 30 && records.ends_with(&found), "{} records", found.len());
}

/// What became of a map after each of some power cuts.
#[derive(Debug, Default, PartialEq)]
struct Tally {
    whole: u32,
    /// Write-once flash refused a word that the cut had touched.
    programmed_twice: u32,
    /// A later call returned another error.
    failed: u32,
    /// A later fetch missed a stored value, or gave an older one.
    stale: u32,
}

#[derive(Clone, Copy, Debug)]
enum Torn {
    Write,
    WriteOnce,
    Erase,
}

/// Cuts the power once for each seed, and then stores enough to use every page again.
fn cut<F: NorFlash>(seeds: u64, torn: Torn, open: impl Fn(&Flash) -> F) -> Tally {
    let original = match torn {
        Torn::WriteOnce => chip(1024, PAGES).with_write_once_words(),
        Torn::Write | Torn::Erase => chip(1024, PAGES),
    };
    let stored = fill(&original, || open(&original));
    let mut tally = Tally::default();
    for seed in 0..seeds {
        let (chip, mut rng) = (original.fork().with_seed(seed), Rng::new(seed));
        let (mut model, tear) = (stored.clone(), TEARS[seed as usize % TEARS.len()]);
        match torn {
            Torn::Write | Torn::WriteOnce => chip.cut_power_after(rng.below(100), tear),
            Torn::Erase => chip.cut_power_after_erases(0, tear),
        }
        let (key, value) = loop {
            let (key, value) = random_item(&mut rng);
            if store(open(&chip), key, &value).is_err() {
                break (key, value);
            }
            model.insert(key, value);
        };
        chip.restore_power();

        let mut go_on = || -> Result<bool, Failure<F>> {
            if fetch_all(open(&chip))?.get(&key) == Some(&value) {
                model.insert(key, value.clone());
            }
            for round in 0..100 {
                if round % 10 == 0 && fetch_all(open(&chip))? != model {
                    return Ok(false);
                }
                let (key, value) = random_item(&mut rng);
                store(open(&chip), key, &value)?;
                model.insert(key, value);
            }
            Ok(fetch_all(open(&chip))? == model)
        };
        *match go_on() {
            Ok(true) => &mut tally.whole,
            Ok(false) => &mut tally.stale,
            Err(_) if matches!(torn, Torn::WriteOnce) && chip.counts().second_programs > 0 => {
                &mut tally.programmed_twice
            }
            Err(_) => &mut tally.failed,
        } += 1;
    }
    tally
}

#[test]
fn a_map_survives_torn_writes_if_uncorrectable_words_are_passed_up() {
    let tally = cut(90, Torn::Write, |chip| protected(chip, PassesUp));
    assert_eq!(tally, Tally { whole: 90, ..Tally::default() });
}

#[test]
fn a_torn_write_gives_errors_but_never_an_old_value_if_uncorrectable_words_fail() {
    let tally = cut(30, Torn::Write, |chip| protected(chip, Fails));
    assert!(tally.failed > 0 && tally.stale == 0, "{tally:?}");
}

#[test]
#[ignore = "prints the table in docs/rust.md"]
fn power_cut_table() {
    for torn in [Torn::Write, Torn::WriteOnce, Torn::Erase] {
        println!("{torn:?}, plain flash: {:?}", cut(900, torn, plain));
        for choice in [Fails, PassesUp] {
            println!("{torn:?}, {choice:?}: {:?}", cut(900, torn, |chip| protected(chip, choice)));
        }
    }
}
