//! A file with a block that can't be read harms no other, and never gives other bytes.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::life::*;
use crate::{each_way, fill};
use eccbd::sim::{Harm, Rng, Tear};

/// Stores an `image` and a `neighbour`. Returns the image's bytes, and its blocks in order.
fn store_an_image(board: &Board) -> (Vec<u8>, Vec<u32>) {
    let image = noise(first_seed(), 37 * board.target.erase_size as usize / 2);
    let write =
        |fs: &dyn Files| fs.write("image", &image).and(fs.write("neighbour", &noise(1, 3000)));
    board.boot(Start::MountOrFormat, write).flatten().unwrap();
    let mut blocks = Vec::new();
    let follow = &mut |fs: &crate::common::Fs| {
        let mut file = fs.open("image", LFS_O_RDONLY).unwrap();
        while file.read(&mut [0; 256]) != Ok(0) {
            // SAFETY: the file is open.
            blocks.push(unsafe { (*file.as_ptr()).block });
        }
    };
    Board { front: Front::Mount, ..board.fork() }.boot_c(Start::Mount, follow).unwrap();
    blocks.dedup();
    (image, blocks)
}

/// Reads here and there on one handle, which goes on after each error. Returns how many failed.
fn browse(board: &Board, fs: &dyn Files, image: &[u8]) -> Result<u32, String> {
    let (rng, mut errors, mut wrong) = (&mut Rng::new(first_seed()), 0, None);
    let strides = (0..image.len() - 300).step_by(image.len() / 200);
    let mut places = strides.flat_map(|at| [at, at, at + 32]).peekable();
    while places.peek().is_some() {
        let browse = &mut |file: &mut dyn Handle| {
            for at in places.by_ref() {
                let at =
                    if rng.chance(0.1) { rng.below(image.len() as u64 - 300) as usize } else { at };
                let mut piece = vec![0; pick(rng, &[1, 32, 260])];
                match file.seek(at as u32).and_then(|()| file.read(&mut piece)) {
                    Ok(len) if len > 0 && piece[..len] == image[at..][..len] => continue,
                    Ok(0) | Err(_) => errors += 1,
                    Ok(_) => wrong = Some(at),
                }
                // littlefs2 gives no way to drop the cache of that handle, so it must be closed.
                if board.front == Front::Checked {
                    break;
                }
            }
            Ok(())
        };
        during("opening the image", fs.with_file("image", Mode::Read, browse))?;
    }
    wrong.map_or(Ok(errors), |at| Err(format!("the bytes at {at} are wrong")))
}

/// `trial` is told whether the harm is to the last block, from which all others are found.
fn sweep(trial: fn(&Board, &[u8], bool) -> Result<(), String>) {
    each_way(|original| {
        let (image, blocks) = store_an_image(&original);
        let blows = [
            (Extent::Codeword(0), Harm::Noise),
            (Extent::Codeword(original.target.erase_size as usize / 3), Harm::Noise),
            (Extent::Page(0), Harm::Zeros),
            (Extent::Block, Harm::Noise),
            (Extent::Block, Harm::Erased),
        ];
        let cases = (0..blocks.len()).flat_map(|index| blows.map(|blow| (index, blow)));
        // The first block has no pointer, which alone could show that it was erased.
        let cases = cases.filter(|&(index, (_, harm))| index > 0 || harm != Harm::Erased);
        let step = if matches!(original.chip, Chip::Nor(_)) { 4 } else { 16 };
        assert_each(sample(cases, step), |&(index, (extent, harm))| {
            let board = original.fork();
            board.chip.harm(blocks[index], extent, harm);
            trial(&board, &image, index + 1 == blocks.len())
        });
    });
}

#[test]
fn no_reads_seeks_and_retries_on_one_handle_give_other_bytes() {
    sweep(|board, image, is_last| {
        board.visit(Start::Mount, |fs| {
            ensure(fs.read("image").is_err(), "it reads with no error")?;
            // Under littlefs2, a file that has lost pointers is cut down.
            let may_all_fail = is_last || board.front == Front::Checked;
            ensure(browse(board, fs, image)? < 600 || may_all_fail, "none of it can be read")
        })
    });
}

#[test]
fn the_disk_can_be_filled_round_it_and_it_can_be_replaced() {
    sweep(|board, image, _| {
        let has_neighbour = |fs: &dyn Files| {
            ensure(fs.read("neighbour") == Ok(noise(1, 3000)), "the neighbour is lost")
        };
        board.visit(Start::Mount, |fs| fill(fs, &board.target))?;
        board.visit(Start::Mount, |fs| {
            has_neighbour(fs)?;
            ensure(fs.read("image").is_err(), "it reads with no error")?;
            browse(board, fs, image)?;
            during("the removal", fs.remove("image").and(fs.remove("filler-1")))?;
            during("the rewrite", fs.write("image", &image[..image.len() / 2]))
        })?;
        board.visit(Start::Mount, |fs| {
            ensure(
                fs.read("image").as_deref() == Ok(&image[..image.len() / 2]),
                "the new image is lost",
            )?;
            has_neighbour(fs)
        })
    });
}

#[test]
fn others_can_be_written_while_it_is_open_and_it_can_be_rewritten_in_place() {
    sweep(|board, image, _| {
        board.visit(Start::Mount, |fs| {
            let beside = &mut |file: &mut dyn Handle| {
                _ = file.read(&mut [0; 8]);
                fs.write("other", &noise(2, 3000))
            };
            during("a write beside it", fs.with_file("image", Mode::Read, beside))?;
            during("the rewrite", fs.write("image", image))?;
            ensure(fs.read("image").as_deref() == Ok(image), "the new image is wrong")?;
            ensure(fs.read("other") == Ok(noise(2, 3000)), "the other file is wrong")
        })
    });
}

#[test]
fn others_can_be_read_though_the_first_write_of_a_boot_fails() {
    each_way(|board| {
        let (_, blocks) = store_an_image(&board);
        board.chip.harm(blocks[blocks.len() - 1], Extent::Block, Harm::Noise);
        board.chip.time_out_after(0, Tear::Nothing);
        let neighbour = board.boot(Start::Mount, |fs| fs.read("neighbour"));
        assert_eq!(neighbour.flatten(), Ok(noise(1, 3000)));
    });
}
