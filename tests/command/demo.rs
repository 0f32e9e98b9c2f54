use crate::line::{assert_refused, eccbd, output, succeeds};
use eccbd::sim::ErrorRate;

/// The two panels of output that has no colour.
fn panels(text: &str) -> (String, String) {
    let side = |from: usize, len: usize| {
        let part = |line: &str| line.chars().skip(from).take(len).collect::<String>();
        text.lines().skip(3).map(|line| part(line).trim_end().to_owned() + "\n").collect()
    };
    (side(0, 38), side(41, 38))
}

fn picture(panel: &str) -> Vec<&str> {
    panel.lines().skip(1).take(19).collect()
}

#[test]
fn plain_littlefs_returns_a_damaged_picture_and_the_layer_the_whole_one() {
    let folder = tempfile::tempdir().unwrap();
    let (plain, protected) = panels(&succeeds(eccbd("demo").current_dir(&folder)));
    let (undamaged, _) = panels(&output("demo --ber 0"));
    assert_ne!(picture(&plain), picture(&undamaged));
    assert_eq!(picture(&protected), picture(&undamaged));
    assert!(plain.contains("silently wrong"), "{plain}");
    assert_eq!(protected.matches("intact").count(), 4);
    assert_eq!(undamaged.matches("intact").count(), 4);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_counts_are_those_of_the_seed_and_the_rate() {
    for (seed, rate) in [(1, 1e-4), (2, 1e-4), (3, 2e-5), (4, 2e-3)] {
        let mut flips = vec![0u8; 64 << 10];
        let flipped = ErrorRate::new(rate, seed).unwrap().apply(&mut flips);
        let weights =
            flips.chunks(64).map(|word| word.iter().map(|byte| byte.count_ones()).sum::<u32>());
        let (correctable, lost): (Vec<u32>, Vec<u32>) = weights.partition(|&weight| weight <= 2);

        let (plain, protected) = panels(&output(&format!("demo --seed {seed} --ber {rate}")));
        let flipped = format!("{flipped} bits flipped");
        let [plain, protected] = [plain, protected].map(|panel| panel.replace(',', ""));
        assert!(plain.contains(&format!("{flipped} 0 corrected")), "{plain}");
        let corrected: u32 = correctable.iter().sum();
        assert!(protected.contains(&format!("{flipped} {corrected} corrected")), "{protected}");
        let lost_line = format!("\n{} uncorrectable", lost.len());
        assert_eq!(protected.contains(&lost_line), !lost.is_empty(), "{protected}");
    }
}

#[test]
fn any_rate_ends_in_a_report_that_fits_80_columns() {
    for rate in ["1e-9", "1e-3", "1%", "0.5", "1"] {
        for seed in 0..4 {
            let text = output(&format!("demo --ber {rate} --seed {seed}"));
            assert_eq!(text.matches("config.txt").count(), 2);
            assert!(text.is_ascii() && text.lines().all(|line| line.len() <= 80), "{text}");
        }
    }
    assert_eq!(output("demo --ber 0.5").matches("no picture: mount failed").count(), 2);
    for rate in ["2", "-0.1", "nan", "often"] {
        assert_refused(".", &format!("demo --ber {rate}"), "between 0 and 1");
    }
}

#[test]
fn colour_is_used_only_where_it_is_wanted_and_only_as_deep_as_the_terminal_says() {
    let with = |settings: &[(&str, &str)]| succeeds(eccbd("demo").envs(settings.iter().copied()));
    assert!(!with(&[]).contains('\x1b'));
    assert_eq!(with(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), with(&[]));
    let basic = with(&[("CLICOLOR_FORCE", "1")]);
    assert!(basic.contains("\x1b[38;5;") && !basic.contains("\x1b[38;2;"));
    assert!(with(&[("CLICOLOR_FORCE", "1"), ("COLORTERM", "truecolor")]).contains("\x1b[38;2;"));
}
