//! littlefs2 on `Protected`, over each kind of medium.

use crate::support::{flip_in_each_codeword, hd6, path, pattern, read_file};
use eccbd::Ram;
use eccbd::adapter::littlefs2_08::{OverDevice, Protected};
use littlefs2::consts::U60;
use littlefs2::fs::Filesystem;

#[test]
fn files_come_back_whole_with_two_flips_in_every_codeword() {
    let medium = OverDevice::<_, 4096, 16>::new(Ram::new(vec![0xFF; 65536], 4096).unwrap());
    let mut storage = Protected::<_, 64, U60>::new(medium, hd6(64)).unwrap();
    Filesystem::format(&mut storage).unwrap();
    Filesystem::mount_and_then(&mut storage, |fs| fs.write(&path("a"), &pattern(1, 9000))).unwrap();
    flip_in_each_codeword(storage.device_mut().bytes_mut(), 64, 2);
    let read = Filesystem::mount_and_then(&mut storage, |fs| read_file(fs, &path("a")));
    assert_eq!(read.unwrap(), pattern(1, 9000));
}
