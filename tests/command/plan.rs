use crate::line::{assert_refused, json, output};

fn recommended(options: &str) -> String {
    let best = &json(&format!("plan {options}"))["recommended"];
    format!("{} {} {}", best["code"].as_str().unwrap(), best["codeword"], best["corrects"])
}

#[test]
fn the_default_layout_is_recommended_until_the_medium_calls_for_another() {
    assert_eq!(recommended(""), "crc32-hd6 64 2");
    assert_eq!(recommended("--erase-size 4KiB --page-size 256"), "crc32-hd6 256 2");
    assert_eq!(recommended("--erase-size 128k --page-size 2k --ber 1e-7"), "crc32-hd6 256 2");
    assert_eq!(recommended("--erase-size 4224 --page-size 264 --ber 1e-7"), "crc32-hd6 264 2");
    assert_eq!(recommended("--code CRC32-HD8 --codeword 128"), "crc32-hd8 128 2");
}

#[test]
fn it_says_when_reed_solomon_is_the_better_choice() {
    let text = output("plan");
    let rate = text.split_once("from a rate of about ").unwrap().1.split_once(".\n").unwrap().0;
    assert!(recommended(&format!("--ber {rate}")).starts_with("rs-"));
    assert!(output("plan --ber 1e-4").contains("Reed-Solomon is the better choice here"));
}

#[test]
fn the_figures_of_the_default_layout_are_those_worked_out_by_hand() {
    let best = &json("plan --capacity 16MiB --ber 1e-6")["recommended"];
    let (pairs, triples) = (512.0 * 511.0 / 2.0, 512.0 * 511.0 * 510.0 / 6.0);
    for (field, expected) in [
        ("overhead", 4.0 / 64.0),
        ("noise_pass", (1.0 + 512.0 + pairs) / 2f64.powi(32)),
        ("codeword_loss", triples * 1e-18),
        ("loss", triples * 1e-18 * 262_144.0),
        ("inline_max", 60.0),
    ] {
        let ratio = best[field].as_f64().unwrap() / expected;
        assert!((ratio - 1.0).abs() < 1e-3, "{field}: {}", best[field]);
    }
}

#[test]
fn past_its_period_a_crc_is_known_to_miss_some_pairs_of_flips() {
    // The period is 2,046 bits, so two pairs of positions in 256 bytes cancel.
    let row = &json("plan --code crc32-hd8 --codeword 256 --ber 1e-9")["layouts"][0];
    assert!((row["codeword_miscorrection"].as_f64().unwrap() / 2e-18 - 1.0).abs() < 1e-3, "{row}");
}

#[test]
fn the_manual_shows_the_table_that_is_printed() {
    let manual = include_str!("../../docs/layout.md").split_once("$ eccbd ").unwrap().1;
    let (line, shown) = manual.split_once("```").unwrap().0.split_once('\n').unwrap();
    assert!(shown.contains("* crc32-hd6") && output(line).starts_with(shown));
}

#[test]
fn no_recommendation_is_noisy_or_misfits_its_medium() {
    for (erase_size, page) in [(256, 1), (264, 264), (512, 32), (4096, 256), (65_536, 4096)] {
        for rate in ["0", "1e-9", "1e-5", "1e-3", "0.5", "1"] {
            let plan =
                json(&format!("plan --erase-size {erase_size} --prog-size {page} --ber {rate}"));
            let (best, rows) = (&plan["recommended"], plan["layouts"].as_array().unwrap());
            assert!(
                best["noise_pass"].as_f64().unwrap() <= 1e-3 && best["blank"] == "ones",
                "{best}"
            );
            let unit = best["unit"].as_u64().unwrap();
            assert!(unit % page == 0 && erase_size % unit == 0, "{best}");
            assert!(rows.len() <= 9 && rows.contains(best), "{plan}");
            for row in rows {
                let [silent, loss] =
                    ["miscorrection", "loss"].map(|field| row[field].as_f64().unwrap());
                assert!(0.0 <= silent && silent <= loss && loss <= 1.0, "{row}");
                assert!(row["meets_target"] == false || best["meets_target"] == true, "{plan}");
            }
        }
    }
}

#[test]
fn it_says_when_nothing_is_good_enough() {
    assert!(output("plan --ber 1e-2").contains("NO layout here meets the target"));
    let noisy = "plan --code crc32-hd6 --codeword 4096 --correct 2";
    assert!(output(noisy).contains("No recommendation") && !output(noisy).contains("#include"));
    assert!(json(noisy)["recommended"].is_null());
    assert_refused(".", &format!("{noisy} --emit c"), "noise");
}

#[test]
fn an_impossible_medium_is_refused_with_the_reason() {
    for (line, reason) in [
        ("--blank exempt", "weaker guarantee"),
        ("--erase-size 128", "littlefs needs 128 bytes"),
        ("--erase-size 4099", "divides an erase block of 4099"),
        ("--erase-size 1GiB", "at most 4 MiB"),
        ("--page-size 3000", "must divide --erase-size"),
        ("--capacity 10000", "such as 8192"),
        ("--codeword 100", "must divide --erase-size"),
        ("--code crc32-hd6 --codeword 64 --correct 3", "at most 38 bytes"),
        ("--ber 7", "between 0 and 1"),
    ] {
        assert_refused(".", &format!("plan {line}"), reason);
    }
}

#[test]
fn the_pack_line_builds_the_recommended_layout_and_a_departure_from_the_default_is_named() {
    use crate::desk::{Desk, some_files};
    for (medium, departs) in [("", false), ("--page-size 256", true), ("--ber 1e-3", true)] {
        let desk = Desk::new();
        desk.write_tree("files", &some_files());
        let plan = desk.run(&format!("plan --capacity 128k {medium}")).exits(0).out;
        assert_eq!(plan.contains("give this layout to both"), departs, "{plan}");
        desk.run(plan.lines().find_map(|line| line.strip_prefix("eccbd ")).unwrap()).exits(0);
        let found = &desk.run("check flash.img --json").exits(0).json()["layout"];
        let best =
            &desk.run(&format!("plan --capacity 128k {medium} --json")).json()["recommended"];
        for (ours, theirs) in [("code", "code"), ("codeword", "codeword"), ("prog_size", "unit")] {
            assert_eq!(found[ours], best[theirs], "{medium}");
        }
        assert_eq!(found["length"], 128 << 10);
    }
}
