//! Dumps that are trimmed, cut short, or not raw.

use crate::common::Tree;
use crate::desk::*;
use crate::firmware::PLAIN_BOARD;
use crate::forge::words;
use std::fmt::Write;

const ADDRESS: usize = 0x1010_0000;

fn trimmed(image: &[u8]) -> &[u8] {
    &image[..=image.iter().rposition(|&byte| byte != 0xFF).unwrap()]
}

/// The address and bytes of each row that is not erased.
fn rows(image: &[u8], len: usize) -> impl Iterator<Item = (usize, &[u8])> {
    (ADDRESS..)
        .step_by(len)
        .zip(image.chunks(len))
        .filter(|(_, row)| row.iter().any(|&b| b != 0xFF))
}

fn line(mark: &str, bytes: &[u8], checksum: fn(u8) -> u8) -> String {
    let sum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
    let mut text = mark.to_owned();
    bytes.iter().chain(&[checksum(sum)]).for_each(|byte| write!(text, "{byte:02X}").unwrap());
    text + "\r\n"
}

fn intel_hex(image: &[u8]) -> Vec<u8> {
    let record = |(address, row): (usize, &[u8])| {
        let [a, b, c, d] = (address as u32).to_be_bytes();
        line(":", &[2, 0, 0, 4, a, b], u8::wrapping_neg)
            + &line(":", &[&[16, c, d, 0], row].concat(), u8::wrapping_neg)
    };
    (rows(image, 16).map(record).collect::<String>() + ":00000001FF\r\n").into_bytes()
}

fn s_records(image: &[u8]) -> Vec<u8> {
    let record = |(address, row): (usize, &[u8])| {
        line("S3", &[&[37][..], &(address as u32).to_be_bytes(), row].concat(), |sum| !sum)
    };
    (rows(image, 32).map(record).collect::<String>() + "S70500000000FA\n").into_bytes()
}

fn uf2(image: &[u8]) -> Vec<u8> {
    let total = rows(image, 256).count() as u32;
    let block = |(number, (address, row)): (u32, (usize, &[u8]))| {
        let head = words(&[0x0A32_4655, 0x9E5D_5157, 0, address as u32, 256, number, total, 0]);
        [&head, row, &[0; 220], &words(&[0x0AB1_6F30])].concat()
    };
    (0..).zip(rows(image, 256)).flat_map(block).collect()
}

#[test]
fn each_format_is_read_at_its_address_with_its_gaps() {
    let image = pack(&some_files(), "--size 128k");
    for convert in [intel_hex, s_records, uf2] {
        let report = assert_unpacks(&convert(&image), "", &some_files());
        assert_eq!(report["layout"]["offset"], ADDRESS);
        assert_eq!(report["codewords"], 2048);
    }
}

#[test]
fn a_trimmed_dump_loses_nothing() {
    let inline = Tree::from([("d".into(), None), ("d/f".into(), Some(b"text".into()))]);
    for tree in [some_files(), inline, Tree::new()] {
        let image = pack(&tree, "--size 64k");
        let len = trimmed(&image).len();
        for len in [len, len.next_multiple_of(256), len.next_multiple_of(4096)] {
            assert_eq!(assert_unpacks(&image[..len], "", &tree)["codewords"], 1024);
        }
    }
}

#[test]
fn bytes_that_came_from_padding_are_counted() {
    let tree = Tree::from([("f".into(), Some([noise(1, 180), vec![0xFF; 100]].concat()))]);
    let image = pack(&tree, "--size 64k");
    for dump in [trimmed(&image), &intel_hex(&[&image[..], b"sixteen more...."].concat())] {
        assert_eq!(assert_unpacks(dump, "", &tree)["files"][0]["padding_bytes"], 100);
        Desk::with(dump).run("ls img").says("f: 100 bytes came from padding");
    }
}

#[test]
fn a_dump_that_is_cut_short_never_yields_a_wrong_file() {
    let (image, truth) = PLAIN_BOARD.image(|fs| {
        fs.mkdir("d").unwrap();
        (0..100).for_each(|i| fs.write("d/counter", &[i]).unwrap());
        fs.write("long", &noise(1, 9000)).unwrap();
        fs.write("d/short", &noise(2, 3000)).unwrap();
    });
    let is_written = |at: &usize| image[*at..][..64] != [0xFF; 64];
    for len in (1024..image.len()).step_by(1024).filter(is_written).flat_map(|len| [len, len + 21])
    {
        let (run, tree) = unpack(&image[..len], "");
        let run = run.exits(1);
        for (path, data) in
            tree.iter().filter(|(path, data)| data.is_some() && !path.ends_with(".damaged"))
        {
            assert!(truth.get(path) == Some(data), "{path} after {len} bytes: {run:#?}");
        }
    }
}

#[test]
fn repair_writes_what_the_dump_holds_and_no_more() {
    let clean = [noise(1, 8192), pack(&some_files(), "--size 64k"), noise(2, 5000)].concat();
    let mut image = clean.clone();
    let free = 8192 + trimmed(&clean[8192..][..4096]).len().next_multiple_of(64) + 640;
    image[8192 + 4100] ^= 1;
    spoil(&mut image, free);
    let desk = Desk::with(&image);
    desk.run("repair img -o out").exits(0);
    image[8192 + 4100] ^= 1;
    assert!(desk.read("out") == image);

    desk.write("short", trimmed(&clean[8192..][..65536]));
    desk.run("repair short -o out --force").exits(0);
    assert!(desk.read("out") == desk.read("short"));
}

#[test]
fn at_a_whole_page_a_file_is_whole_only_if_it_was_turning_to_0xff() {
    for (codeword, pages) in [(64, 1), (64, 2), (256, 1), (256, 2)] {
        let (options, held) = (format!("--size 64k --codeword {codeword}"), 256 * pages);
        let data_len = held / codeword * (codeword - 4);
        let file = |tail| Tree::from([("f".into(), Some([noise(1, data_len - 9), tail].concat()))]);

        let tree = file(vec![0xFF; 600]);
        let image = pack(&tree, &options);
        let len = trimmed(&image).len();
        assert_eq!(len % 4096, held);
        assert_eq!(assert_unpacks(&image[..len], "", &tree)["files"][0]["padding_bytes"], 591);

        let image = pack(&file(noise(2, 600)), &options);
        assert_eq!(unpack(&image[..len], "").0.exits(1).json()["files"][0]["reason"], "cut_short");
    }
}

#[test]
fn a_last_file_that_ends_in_0xff_is_whole_in_each_format_that_drops_erased_rows() {
    let tree = Tree::from([("f".into(), Some([noise(1, 5), vec![0xFF; 5000]].concat()))]);
    let image = pack(&tree, "--size 64k");
    for convert in [intel_hex, s_records, uf2] {
        assert_unpacks(&convert(&image), "", &tree);
    }
}
