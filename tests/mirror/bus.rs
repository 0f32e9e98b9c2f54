//! Readings that are wrong once, over cells that are not.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Firmware, Quirky};
use crate::life::*;
use crate::rig::*;

fn on_noisy_bus(board: &Board, period: usize) -> Firmware {
    let quirky = Quirky::new(&board.chip.nor().flash);
    quirky.garble_every(period);
    Firmware::mirrored(disk(quirky))
}

#[test]
fn a_rebuilt_side_has_all_that_the_other_has_and_its_free_space_is_not_programmed() {
    let data = noise(1, 5000);
    let original = holding(&data);
    original.chip.nor().replace(1);
    assert_each(11..40, |&period| {
        let board = original.fork();
        let firmware = on_noisy_bus(&board, period);
        // The rest of the pass would rewrite a file that one side lacks.
        let mut rebuilt = None;
        scrub(&firmware, &during("the mount", firmware.mount())?, 1, || {
            if firmware.state().ecc.mirror.sides == ECCBD_BOTH_SIDES {
                rebuilt.get_or_insert_with(|| board.fork());
            }
        });
        let board = rebuilt.ok_or("it is never whole")?;
        board.chip.nor().kill(0, Death::Ones, None);
        ensure(board.boot(Start::Mount, |fs| fs.read("a")) == Ok(Ok(data.clone())), "it is lost")?;
        let fill = |fs: &dyn Files| (0..12).try_for_each(|it| fs.write("b", &[it]));
        during("a write", board.boot(Start::Mount, fill).flatten())?;
        ensure(board.chip.counts().second_programs == 0, "a word was programmed twice")
    });
}

#[test]
fn a_compaction_that_both_sides_have_is_kept_though_it_has_no_copy_yet() {
    let (original, last) = just_compacted();
    assert_each(11..60, |&period| {
        let board = original.fork();
        drop(on_noisy_bus(&board, period).mount());
        ensure(board.boot(Start::Mount, |fs| fs.read("a")) == Ok(Ok(vec![last])), "it went back")
    });
}

#[test]
fn a_file_reads_whole_if_the_driver_fails_on_other_words_of_it_on_each_side() {
    let data = noise(1, 900);
    let board = holding(&data);
    let (quirky, start) = (Quirky::new(&board.chip.nor().flash), address_of(&board, &data));
    let firmware = Firmware::mirrored(disk(quirky.clone()));
    let fs = firmware.mount().unwrap();
    assert_each(
        (0..12).flat_map(|it| [(it, it + 1), (it + 1, it), (it, it)]),
        |&(lower, upper)| {
            let words = [start + 64 * lower, start + HALF as usize * BLOCK + 64 * upper];
            quirky.after_read(move |at, data| {
                if !words.iter().any(|it| (at..at + data.len()).contains(it)) {
                    return 0;
                }
                // A valid codeword, which only the error tells from the truth.
                data.fill(0xFF);
                LFS_ERR_CORRUPT
            });
            let expected = if lower == upper { Err(LFS_ERR_CORRUPT) } else { Ok(data.clone()) };
            ensure(fs.read("a") == expected, "it reads otherwise")
        },
    );
}
