//! Every `eccbd` line that the manual shows is one that works.

use crate::line::{eccbd, succeeds};
use std::fs;

#[test]
fn each_command_line_in_the_manual_succeeds() {
    let mut pages: Vec<_> = fs::read_dir("docs").unwrap().map(|it| it.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.push("README.md".into());

    let mut lines_run = 0;
    for page in pages {
        let text = fs::read_to_string(&page).unwrap();
        let blocks = text.split("```").skip(1).step_by(2);
        for block in blocks.filter(|it| it.starts_with("sh\n") || it.starts_with("console\n")) {
            let folder = tempfile::tempdir().unwrap();
            let run = |line: &str| succeeds(eccbd(line).current_dir(&folder));
            for name in ["files", "docs"] {
                fs::create_dir(folder.path().join(name)).unwrap();
                fs::write(folder.path().join(name).join("note"), "hello").unwrap();
            }
            // The images that a block reads but does not make.
            for image in ["flash.img", "dump.bin"] {
                if block.contains(image) && !block.contains(&format!("-o {image}")) {
                    run(&format!("pack files --size 64KiB -o {image}"));
                }
            }
            for line in block.lines().map(|line| line.trim_start_matches("$ ")) {
                if let Some(arguments) = line.strip_prefix("eccbd ") {
                    run(arguments.split('#').next().unwrap());
                    lines_run += 1;
                }
            }
        }
    }
    assert!(lines_run >= 20, "only {lines_run} lines were found");
}
