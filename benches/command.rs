//! The command on large images, each run as a process of its own.

mod common;

use common::{Target, heading, race, row};
use eccbd::sim::Rng;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const MIB: usize = 1 << 20;
const CODEWORD_LEN: usize = 256;

/// Runs the command, and gives its seconds and, on Linux, its peak memory in MiB.
fn eccbd(folder: &Path, line: &str, status: i32) -> (f64, Option<f64>) {
    let started = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_eccbd"));
    command.args(line.split(' ')).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    let (actual, peak) = wait(&mut command);
    assert_eq!(actual, Some(status), "{line}");
    (started.elapsed().as_secs_f64(), peak)
}

#[cfg(target_os = "linux")]
fn wait(command: &mut Command) -> (Option<i32>, Option<f64>) {
    let pid = command.spawn().unwrap().id() as libc::pid_t;
    let mut status = 0;
    // SAFETY: zeros are a valid `rusage`, both pointers are live, and the child is ours.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        assert_eq!(libc::wait4(pid, &mut status, 0, &mut usage), pid);
        usage
    };
    (
        libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)),
        Some(usage.ru_maxrss as f64 / 1024.0),
    )
}

#[cfg(not(target_os = "linux"))]
fn wait(command: &mut Command) -> (Option<i32>, Option<f64>) {
    (command.status().unwrap().code(), None)
}

fn write_noise(path: &Path, len: usize, rng: &mut Rng) {
    let (mut file, mut piece) = (File::create(path).unwrap(), vec![0; MIB]);
    for _ in 0..len / MIB {
        rng.fill(&mut piece);
        file.write_all(&piece).unwrap();
    }
}

/// Packs `mib` MiB, of which files fill all but a sixteenth.
fn pack(folder: &Path, mib: usize) -> (f64, Option<f64>) {
    let (files, mut rng) = (folder.join("files"), Rng::new(1));
    fs::create_dir(&files).unwrap();
    (0..15).for_each(|i| write_noise(&files.join(i.to_string()), mib / 16 * MIB, &mut rng));
    let cost = eccbd(
        folder,
        &format!("pack files -o img --size {mib}MiB --codeword {CODEWORD_LEN} --force"),
        0,
    );
    fs::remove_dir_all(files).unwrap();
    cost
}

/// Reads the file, and runs crc-fast with `crc32-hd6`'s polynomial over each codeword.
fn read_and_sum(path: &Path) {
    let params = crc_fast::CrcParams::new("", 32, 0xF4AC_FB13, 0, true, 0, 0);
    let (mut file, mut piece) = (File::open(path).unwrap(), vec![0; 128 << 10]);
    while file.read_exact(&mut piece).is_ok() {
        for codeword in piece.chunks(CODEWORD_LEN) {
            black_box(crc_fast::checksum_with_params(params, codeword));
        }
    }
}

fn print_cost(name: &str, (seconds, peak): (f64, Option<f64>)) {
    let peak = peak.map_or_else(|| "unknown".to_owned(), |mib| format!("{mib:.1} MiB"));
    println!("{name:<44}{seconds:>10.2} s  peak memory {peak}");
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    pack(folder, 128);
    write_noise(&folder.join("plain"), 126 * MIB, &mut Rng::new(2));
    eccbd(folder, &format!("encode plain -o bare --codeword {CODEWORD_LEN}"), 0);
    heading("check: 128 MiB, clean, layout detected");
    for (name, image) in [("a filesystem, nearly full", "img"), ("no filesystem", "bare")] {
        let mut check = |_| _ = eccbd(folder, &format!("check {image}"), 0);
        let [ours, other] = race(1, [&mut check, &mut |_| read_and_sum(&folder.join(image))]);
        row(name, ours, "read + crc-fast", other, Target::Within(2.0));
    }

    println!();
    write_noise(&folder.join("noise"), 16 * MIB, &mut Rng::new(3));
    print_cost("check: turning down 16 MiB of noise", eccbd(folder, "check noise", 2));

    let large = std::env::var("ECCBD_LARGE_MIB").map_or(512, |text| text.parse().unwrap());
    for mib in [128, large] {
        println!();
        print_cost(&format!("pack: {mib} MiB"), pack(folder, mib));
        for line in ["check img", "unpack img -o out", "repair img -o out", "decode img -o out"] {
            let (name, out) = (line.split(' ').next().unwrap(), folder.join("out"));
            print_cost(&format!("{name}: {mib} MiB"), eccbd(folder, line, 0));
            _ = fs::remove_dir_all(&out).or_else(|_| fs::remove_file(&out));
        }
    }
}
