//! The simulated chip keeps its rules and shows its faults.

use crate::rig::*;
use eccbd::nand::{Chip, Report, Status};
use eccbd::sim::{FlashError, Harm, NandFlash, Tear};

fn program(chip: &mut NandFlash, block: u32, page: u32) -> Result<Status, FlashError> {
    chip.program_page(block, page, &noise(1, PAGE + 64))
}

fn read(chip: &mut NandFlash, block: u32, page: u32) -> (Report, Vec<u8>) {
    let mut bytes = vec![0; PAGE + 64];
    (chip.read_page(block, page, &mut bytes).unwrap(), bytes)
}

#[test]
#[should_panic = "has the factory's marker, and was erased"]
fn erasing_a_marked_block_fails_the_test() {
    let mut chip = chip();
    chip.mark_bad(4, 0, 0);
    let _ = chip.erase_block(4);
}

#[test]
#[should_panic = "has the factory's marker, and was programmed"]
fn programming_a_marked_block_fails_the_test() {
    let mut chip = chip();
    chip.mark_bad(4, 0, 0);
    let _ = program(&mut chip, 4, 0);
}

#[test]
#[should_panic = "page 2 of NAND block 1 was programmed out of order"]
fn going_back_in_a_block_fails_the_test() {
    let mut chip = chip();
    let _ = [0, 3, 2].map(|page| program(&mut chip, 1, page));
}

#[test]
#[should_panic = "page 1 of NAND block 0 was programmed over 4 times"]
fn a_fifth_program_fails_the_test() {
    let mut chip = chip();
    let _ = [0, 0, 0, 0, 1, 1, 1, 1, 1].map(|page| program(&mut chip, 0, page));
}

#[test]
#[should_panic = "programmed twice"]
fn a_second_program_under_on_die_correction_fails_the_test() {
    let mut chip = chip().with_on_die_correction(1);
    let _ = [0, 0].map(|page| program(&mut chip, 0, page));
}

#[test]
fn a_cut_leaves_part_of_a_page() {
    let (mut chip, whole) = (chip().with_on_die_correction(4).with_seed(3), noise(1, PAGE + 64));
    chip.cut_power_after(1, Tear::Prefix);
    assert_eq!(program(&mut chip, 0, 0), Ok(Status::Done));
    assert_eq!(program(&mut chip, 0, 1), Err(FlashError::PowerOff));
    assert_eq!(chip.erase_block(0), Err(FlashError::PowerOff));
    chip.restore_power();
    assert_eq!(read(&mut chip, 0, 0), (Report::Clean, whole.clone()));
    let (report, torn) = read(&mut chip, 0, 1);
    let kept = torn.iter().zip(&whole).take_while(|(a, b)| a == b).count();
    assert!(report == Report::Failed && kept > 0 && torn[kept..].iter().all(|&b| b == 0xFF));
}

#[test]
fn it_times_out_sleeps_and_loses_pages_as_nor_does() {
    let mut chip = chip().with_on_die_correction(4);
    chip.time_out_after(0, Tear::Everything);
    assert_eq!(program(&mut chip, 0, 0), Err(FlashError::TimedOut));
    chip.sleep(1, 0);
    assert_eq!(chip.erase_block(0), Ok(Status::Done));
    assert_eq!(read(&mut chip, 0, 0), (Report::Clean, vec![0; PAGE + 64]));
    assert_eq!(read(&mut chip, 0, 0), (Report::Clean, noise(1, PAGE + 64)));
    chip.harm_page(0, 0, Harm::Noise);
    assert_eq!(read(&mut chip, 0, 0).0, Report::Failed);
    chip.harm_page(0, 0, Harm::Erased);
    assert_eq!(read(&mut chip, 0, 0), (Report::Clean, vec![0xFF; PAGE + 64]));
}

#[test]
fn a_block_that_fails_goes_on_failing_and_keeps_its_earlier_pages() {
    let mut chip = chip();
    chip.fail_block_after(7, 1);
    let statuses = [0, 1, 2].map(|page| program(&mut chip, 7, page).unwrap());
    assert_eq!(statuses, [Status::Done, Status::Failed, Status::Failed]);
    assert_eq!(read(&mut chip, 7, 0).1, noise(1, PAGE + 64));
    assert_eq!((chip.erase_block(7), chip.erase_block(8)), (Ok(Status::Failed), Ok(Status::Done)));
    assert_eq!(chip.failed_blocks(), [7]);
}

#[test]
fn reads_disturb_their_whole_block_until_it_is_erased() {
    let mut chip = chip().with_on_die_correction(2).with_read_disturb(10);
    let _ = program(&mut chip, 0, 5).unwrap();
    let reports = [(); 3].map(|()| {
        (0..9).for_each(|_| drop(read(&mut chip, 0, 0)));
        read(&mut chip, 0, 5).0
    });
    assert_eq!(reports, [Report::Corrected(1), Report::Corrected(2), Report::Failed]);
    assert_eq!(read(&mut chip, 1, 0).0, Report::Clean);
    let _ = chip.erase_block(0).unwrap();
    assert_eq!(read(&mut chip, 0, 5), (Report::Clean, vec![0xFF; PAGE + 64]));
}

#[test]
fn an_image_is_each_page_followed_by_its_spare_area() {
    let image = noise(2, 9 * (PAGE + 64));
    let mut chip = NandFlash::from_image(geometry(2), &image).unwrap();
    assert_eq!(read(&mut chip, 1, 0).1, image[8 * (PAGE + 64)..]);
    assert_eq!(chip.bytes(), [image, vec![0xFF; 7 * (PAGE + 64)]].concat());
    assert!(NandFlash::from_image(geometry(2), &[chip.bytes(), vec![0]].concat()).is_err());
}
