//! The manual's C examples are compiled code, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| match path.extension() {
            Some(extension) if extensions.iter().any(|wanted| extension == *wanted) => vec![path],
            _ if path.is_dir() && !path.ends_with("target") => files(&path, extensions),
            _ => vec![],
        })
        .collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let mut paths = files(Path::new("docs"), &["md"]);
    paths.extend(["README.md", "CONTRIBUTING.md"].map(PathBuf::from));
    paths.into_iter().map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn each_c_block_is_an_excerpt_of_a_compiled_file() {
    let sources: Vec<String> = (["examples", "tests/c"].iter())
        .flat_map(|folder| files(Path::new(folder), &["c", "h", "cpp"]))
        .map(|path| words(&fs::read_to_string(path).unwrap()))
        .collect();
    for (path, text) in pages() {
        for block in text.split("```c\n").skip(1) {
            let block = block.split("```").next().unwrap();
            let found = sources.iter().any(|source| source.contains(&words(block)));
            assert!(found, "{} has C that no example has:\n{block}", path.display());
        }
    }
}

#[test]
fn each_relative_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        kept.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
    };
    for (path, text) in pages() {
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{} links to {link}", path.display());
            if !fragment.is_empty() {
                let text = fs::read_to_string(target).unwrap();
                let found = text.lines().any(|l| l.starts_with('#') && anchor(l) == fragment);
                assert!(found, "{} links to {link}", path.display());
            }
        }
    }
}
