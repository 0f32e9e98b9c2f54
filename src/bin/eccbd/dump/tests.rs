//! Records are written out here by the formats' own rules, not by the library that reads them.

use super::*;
use proptest::prelude::*;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().copied().fold(0, u8::wrapping_add)
}

fn intel(kind: u8, offset: u16, data: &[u8]) -> String {
    let body = [&[data.len() as u8][..], &offset.to_be_bytes(), &[kind], data].concat();
    format!(":{}{:02X}\n", hex(&body), sum(&body).wrapping_neg())
}

fn intel_at(address: u32, data: &[u8]) -> String {
    intel(4, 0, &address.to_be_bytes()[..2]) + &intel(0, address as u16, data)
}

fn motorola(kind: u8, fields: &[u8]) -> String {
    let body = [&[fields.len() as u8 + 1], fields].concat();
    format!("S{kind}{}{:02X}\n", hex(&body), !sum(&body))
}

fn uf2_block(flags: u32, address: u32, total: u32, data: &[u8]) -> Vec<u8> {
    let head = [0x0A32_4655, 0x9E5D_5157, flags, address, data.len() as u32, 0, total, 0];
    let mut block = [&head.map(u32::to_le_bytes).concat(), data].concat();
    block.resize(508, 0);
    block.extend(0x0AB1_6F30u32.to_le_bytes());
    block
}

const END: &str = ":00000001FF\n";

fn open(bytes: impl AsRef<[u8]>) -> Dump {
    Dump::from_bytes(bytes.as_ref()).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    format!("{:#}", Dump::from_bytes(bytes.as_ref()).err().expect("the dump is refused"))
}

fn read(dump: &Dump, range: Range<u64>) -> Vec<u8> {
    let mut bytes = vec![0x55; (range.end - range.start) as usize];
    dump.read_at(range.start, &mut bytes).unwrap();
    bytes
}

#[test]
fn every_format_gives_its_data_at_its_address_and_counts_the_gaps_as_padding() {
    let hex = intel_at(0x0800_0006, b"cd") + &intel_at(0x0800_0001, b"ab") + END;
    let srec = motorola(0, b"\0\0name")
        + &motorola(3, b"\x08\0\0\x01ab")
        + &motorola(3, b"\x08\0\0\x06cd")
        + &motorola(5, &[0, 2]);
    let uf2 = [uf2_block(0, 0x0800_0001, 2, b"ab"), uf2_block(0, 0x0800_0006, 2, b"cd")].concat();
    for (format, dump) in
        [(Format::IntelHex, open(hex)), (Format::SRecords, open(srec)), (Format::Uf2, open(uf2))]
    {
        assert_eq!((dump.format, dump.warning.as_deref()), (format, None));
        assert_eq!(dump.span(), 0x0800_0001..0x0800_0008);
        assert_eq!(read(&dump, 0x0800_0000..0x0800_0009), b"\xFFab\xFF\xFF\xFFcd\xFF");
        assert_eq!(dump.padding_in(0x0800_0000..0x0800_0009), 5);
        assert_eq!(dump.padding_in(0x0800_0002..0x0800_0007), 3);
    }
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for text in [intel(0, 0xAB, b"\xCD") + END, motorola(1, b"\0\xAB\xCD") + "S9030000FC\n"] {
        let wide = |order: fn(u16) -> [u8; 2]| {
            format!("\u{FEFF}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let narrow = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', " \t\n\n  "),
            text.trim_end().to_lowercase(),
            format!("\u{FEFF}{text}"),
            format!("; d\u{E9}j\u{E0} vu\n# two\n{text}// three\n"),
            format!("{text}\x1A\x1A"),
            text.repeat(2),
        ];
        let forms = narrow.map(String::into_bytes).into_iter();
        for form in forms.chain([wide(u16::to_le_bytes), wide(u16::to_be_bytes)]) {
            let dump = open(&form);
            assert_eq!((dump.span(), dump.warning.as_deref()), (0xAB..0xAC, None), "{form:?}");
            assert_eq!(read(&dump, dump.span()), [0xCD]);
        }
    }
}

#[test]
fn offsets_wrap_in_a_segment_but_not_after_a_linear_address() {
    let segment = open(intel(2, 0, &[0x10, 0]) + &intel(0, 0xFFFF, b"ab") + END);
    assert_eq!(read(&segment, 0x1_FFFF..0x2_0001), b"a\xFF");
    assert_eq!(read(&segment, 0x1_0000..0x1_0001), b"b");
    assert_eq!(read(&open(intel_at(0x1_FFFF, b"ab")), 0x1_FFFF..0x2_0001), b"ab");
}

#[test]
fn a_bad_record_is_refused_with_its_line_and_its_fault() {
    let (hex, srec) = (intel(0, 0, b"ab"), motorola(1, b"\0\0ab"));
    for (first, second, fault) in [
        (&hex, ":0100100041FF".to_owned(), "checksum"),
        (&hex, ":01001000".to_owned(), "too short"),
        (&hex, ":010010004G00".to_owned(), "'G' is not a hex digit"),
        (&hex, ":\x1B[2J".to_owned(), r"'\x1b' is not a hex digit"),
        (&hex, intel(0, 1, b"x"), "address 0x1 was given a different value"),
        (&hex, intel(9, 0, b""), "record type"),
        (&hex, srec.clone(), "must start with ':'"),
        (&hex, "0".repeat(9000), "too long"),
        (&srec, "S104001041FF".to_owned(), "checksum"),
        (&srec, "S001FE".to_owned(), "too short"),
        (&srec, "S9030000FC00".to_owned(), "byte count"),
        (&srec, motorola(4, b"\0\0"), "unknown type S4"),
        (&srec, motorola(5, &[0, 7]), "counts 7 data records, but 1"),
        (&srec, motorola(3, b"\xFF\xFF\xFF\xFFab"), "32-bit"),
    ] {
        let message = refusal(format!("{first}\n{second}").replace('\n', "\r\n"));
        assert!(message.contains("line 3: ") && message.contains(fault), "{message}");
    }
    assert!(refusal(format!("Reading flash...\n{hex}")).contains("line 1: "));
    assert!(refusal(END).contains("no data"));
    assert!(refusal("").contains("empty"));
}

#[test]
fn a_file_that_seems_cut_short_opens_with_a_warning() {
    let block = uf2_block(0, 0, 2, b"ab");
    for bytes in [intel(0, 0, b"ab").into(), motorola(1, b"\0\0ab").into(), block] {
        assert!(open(bytes).warning.unwrap().contains("cut short"));
    }
}

#[test]
fn uf2_blocks_that_are_not_for_flash_are_left_out_and_broken_ones_are_refused() {
    let good = uf2_block(0x2000, 0x1000_0000, 1, b"ab");
    let mut filler = uf2_block(0xA000, 0x10FF_FF00, 2, &[0xEF; 256]);
    filler[288..292].copy_from_slice(&[0x04, 0xE3, 0x57, 0x99]);
    let dump = open([filler, uf2_block(1, 0, 1, b"note"), good.clone()].concat());
    assert_eq!((dump.span(), dump.warning.as_deref()), (0x1000_0000..0x1000_0002, None));

    let mut oversized = good.clone();
    oversized[17] = 2;
    for bad in [oversized, vec![0; 512], uf2_block(0x1000, 0, 1, b"file")] {
        assert!(refusal([good.clone(), bad].concat()).contains("block at byte 512"));
    }
}

#[test]
fn far_apart_data_makes_separate_regions_and_endless_padding_is_refused() {
    let dump = open(intel_at(0, b"a") + &intel_at(0xFFFF_FFFF, b"z") + END);
    assert_eq!(dump.regions(), [0..1, 0xFFFF_FFFF..1 << 32]);
    let scattered: String = (0..=255).map(|step| intel_at(step << 24, b"a")).collect();
    assert!(refusal(scattered).contains("limit is 256 MiB"));
}

#[test]
fn an_offset_is_an_address_or_else_a_distance_from_the_first_byte() {
    let dump = open(intel_at(0x0800_1000, b"a") + &intel_at(0x0810_0000, b"z"));
    assert_eq!(dump.position_of(0x0804_0000), 0x0804_0000);
    assert_eq!(dump.position_of(0x0800_0000), 0x0800_0000);
    assert_eq!(dump.position_of(0x4_0000), 0x0804_1000);
    assert_eq!(open([0; 100]).position_of(40), 40);
}

#[test]
fn binary_that_starts_like_a_record_is_raw() {
    for start in [&b":\0\0\0\xF0\x0F\xFF\xF7littlefs"[..], b"S1\0\0", b"UF2\n", b"\0\n:00000001FF"]
    {
        assert_eq!(open(start).format, Format::Raw);
    }
}

#[test]
fn a_raw_file_is_read_in_place_past_4_gib_up_to_the_limit() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.seek(SeekFrom::Start(5 << 30)).unwrap();
    file.write_all(b"ab").unwrap();
    let dump = Dump::open(file.path(), None).unwrap();
    let around_the_end = (5 << 30) - 1..(5 << 30) + 4;
    assert_eq!(read(&dump, around_the_end.clone()), b"\0ab\xFF\xFF");
    assert_eq!(dump.padding_in(around_the_end), 2);

    file.as_file().set_len((64 << 30) + 1).unwrap();
    assert!(Dump::open(file.path(), None).err().unwrap().to_string().contains("64 GiB"));
}

#[test]
fn hex_is_written_in_rows_that_never_cross_64_kib() {
    let mut writer = writer(Format::IntelHex, 0x1000_FFFE..0x1001_0011).unwrap();
    writer.write_all(b"abcdefghijklmnopqrs").unwrap();
    let expected = intel_at(0x1000_FFFE, b"ab")
        + &intel_at(0x1001_0000, b"cdefghijklmnopqr")
        + &intel(0, 16, b"s")
        + END;
    assert_eq!(String::from_utf8(writer.finish().unwrap()).unwrap(), expected);
    assert!(self::writer(Format::IntelHex, 0xFFFF_FFFF..0x1_0000_0001).is_err());
}

fn writer(format: Format, addresses: Range<u64>) -> Result<Writer<Vec<u8>>> {
    Writer::new(Vec::new(), format, "0x11223344".parse().ok(), addresses)
}

fn written(format: Format, address: u64, data: &[u8]) -> Vec<u8> {
    let mut writer = writer(format, address..address + data.len() as u64).unwrap();
    writer.write_all(data).unwrap();
    writer.finish().unwrap()
}

#[test]
fn s_records_are_written_with_the_shortest_addresses_that_reach() {
    for (address, data, end) in [
        (0xFFFE, motorola(1, b"\xFF\xFEab"), motorola(9, &[0; 2])),
        (0x1_0000, motorola(2, b"\x01\0\0ab"), motorola(8, &[0; 3])),
        (0x100_0000, motorola(3, b"\x01\0\0\0ab"), motorola(7, &[0; 4])),
    ] {
        let text = String::from_utf8(written(Format::SRecords, address, b"ab")).unwrap();
        assert_eq!(text, motorola(0, &[0; 2]) + &data + &end);
    }
}

fn in_family(family: u32, [number, total]: [u32; 2], address: u32, data: &[u8]) -> Vec<u8> {
    let mut block = uf2_block(0x2000, address, total, data);
    block[20..24].copy_from_slice(&number.to_le_bytes());
    block[28..32].copy_from_slice(&family.to_le_bytes());
    block
}

#[test]
fn uf2_is_written_in_numbered_pages_of_its_family() {
    let expected = [
        in_family(0x1122_3344, [0, 2], 0x1000, &[7; 256]),
        in_family(0x1122_3344, [1, 2], 0x1100, &[7; 4]),
    ];
    assert_eq!(written(Format::Uf2, 0x1000, &[7; 260]), expected.concat());
}

#[test]
fn joined_uf2_families_are_merged_unless_they_differ_and_then_a_filesystem_wins() {
    let firmware = in_family(1, [0, 1], 0, &[7; 200]);
    let apart = open([firmware.clone(), in_family(2, [0, 1], 256, b"ab")].concat());
    assert_eq!((apart.span(), apart.families.left_out.len()), (0..258, 0));

    let superblock = b"\0\0\0\0\xF0\x0F\xFF\xF7littlefs";
    let rivals = open([firmware.clone(), in_family(2, [0, 1], 0, superblock)].concat());
    assert_eq!(read(&rivals, rivals.span()), superblock);
    assert_eq!(rivals.families.left_out, ["0x1".parse().unwrap()]);

    let cut = [firmware, in_family(2, [0, 3], 256, b"a"), in_family(2, [1, 3], 257, b"b")];
    assert!(open(cut.concat()).warning.unwrap().contains("2 of its 3 blocks"));
}

#[test]
fn joined_s_records_may_count_from_the_last_count_or_from_the_start() {
    let first = motorola(1, b"\0\0ab") + &motorola(5, &[0, 1]) + &motorola(1, b"\0\x02cd");
    for count in [1, 2] {
        assert_eq!(read(&open(first.clone() + &motorola(5, &[0, count])), 0..4), b"abcd");
    }
    assert!(refusal(first + &motorola(5, &[0, 3])).contains("counts 3"));
}

#[test]
fn a_view_leaves_out_the_spare_areas_and_a_rewrite_puts_them_back() {
    for bytes in [b"abc..def..gh".to_vec(), (intel(0, 0, b"abc..def..gh") + END).into_bytes()] {
        let mut dump = open(bytes);
        dump.set_view(Some(View::of_main_areas(Pages { page_len: 3, spare_len: 2 })));
        assert_eq!((dump.span(), dump.padding_in(2..10)), (0..8, 2));
        assert_eq!(read(&dump, 2..10), b"cdefgh\xFF\xFF");
        let mut copy = Vec::new();
        dump.rewrite(1, b"BCDEF", &mut copy).unwrap();
        assert_eq!(copy, b"BC..DEF..");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn records_in_any_order_and_overlap_give_the_bytes_of_a_flat_array(
        pieces in prop::collection::vec((0..200u8, 1..40u8), 1..20),
    ) {
        let (mut flat, mut text) = ([0xFF; 256], String::new());
        for (start, len) in pieces {
            let data: Vec<u8> = (start..start + len).collect();
            flat[start.into()..][..data.len()].copy_from_slice(&data);
            text += &intel(0, start.into(), &data);
        }
        let dump = open(text);
        prop_assert_eq!(read(&dump, 0..256), flat);
        prop_assert_eq!(dump.padding_in(0..256), flat.iter().filter(|&&b| b == 0xFF).count() as u64);
    }

    #[test]
    fn a_record_of_any_type_and_length_is_read_or_refused_by_line(
        kind in 0..10u8,
        fields in prop::collection::vec(any::<u8>(), 0..7),
    ) {
        let hex = intel(0, 0, b"ab") + &intel(kind, 8, &fields);
        for text in [hex, motorola(1, b"\0\0ab") + &motorola(kind, &fields)] {
            match Dump::from_bytes(text.as_bytes()) {
                Ok(dump) => prop_assert_eq!(read(&dump, 0..2), b"ab"),
                Err(error) => prop_assert_eq!(error.chain().nth(1).unwrap().to_string(), "line 2"),
            }
        }
    }
}
