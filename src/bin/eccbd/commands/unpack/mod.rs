//! `eccbd unpack`

mod names;

use crate::attributes;
use crate::image::Reach;
use crate::image::detect::Scope;
use crate::image::fs::Tree;
use crate::image::volume::Volume;
use crate::input::Reading;
use crate::output::{self, Output};
use crate::report::{self, json};
use crate::size::count;
use crate::status::Status;
use crate::terminal::{self, progress};
use anyhow::{Context, Result, bail, ensure};
use names::Names;
use std::collections::HashSet;
use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

/// Save the files of an image in a folder; what is left of a lost file gets the suffix .damaged
#[derive(clap::Args)]
pub struct Args {
    /// The folder, which is created if it does not exist
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Write into a folder that is not empty, over any files of the same names
    #[arg(long)]
    force: bool,

    /// Save the custom attributes in this file, which pack --attributes reads
    #[arg(long, value_name = "FILE.json")]
    attributes: Option<PathBuf>,

    /// Give files the modification times that esp_littlefs and mklittlefs store
    #[arg(long)]
    times: bool,

    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: Args) -> Result<Status> {
    let exists = check_folder(&args)?;
    if let Some(path) = &args.attributes {
        output::check_destination(path, args.force, &args.reading.files.paths())?;
    }
    let input = args.reading.open(Scope::AnyFilesystem)?;
    let mut report =
        report::examine(&input, Reach { is_deep: args.reading.deep, counts_all: false }, None)?;
    report.require_filesystem(&input)?;
    let tree = report.tree.as_ref().context("there is no filesystem")?;

    // A new folder gets its name once it is complete.
    let cannot_write = || format!("cannot write {}", args.output.display());
    let parent = if exists { &args.output } else { output::folder_of(&args.output) };
    fs::create_dir_all(parent).with_context(cannot_write)?;
    let staging =
        tempfile::Builder::new().prefix(".eccbd-").tempdir_in(parent).with_context(cannot_write)?;
    let names = Names::new(tree, ignores_case(staging.path()));
    let folder = if exists { &args.output } else { staging.path() };
    if exists {
        check_destinations(&args, tree, &names)?;
    }
    let failed = save(&mut report.volume, tree, &names, folder, args.force);
    if !exists {
        fs::rename(staging.path(), &args.output).with_context(cannot_write)?;
        drop(staging.keep());
    }

    let is_saved = |index: usize| !tree.entries[index].lacks_bytes && !failed.contains(&index);
    let saved = || (0..tree.entries.len()).filter(|&index| is_saved(index));
    if let Some(path) = &args.attributes {
        save_attributes(tree, &names, saved(), Output::create(path, args.force)?)?;
    }
    if args.times {
        set_times(tree, &names, saved(), &args.output)?;
    }
    if args.reading.json {
        let extend = |index: usize, file: &mut serde_json::Value| {
            let saved = is_saved(index).then(|| names.path(tree, index).display().to_string());
            file["saved_as"] = saved.into();
            if let Some(guess) = file.get_mut("guess") {
                let path = || names.guess_path(tree, index).display().to_string();
                guess["saved_as"] = is_saved(index).then(path).into();
            }
        };
        json::print(&json::object(&report, extend))?;
    } else {
        let mut out = BufWriter::new(terminal::stdout());
        report.write_summary(&input, &mut out)?;
        report.write_losses(&mut out)?;
        for index in
            tree.in_order().into_iter().filter(|&i| is_saved(i) && names.is_changed(tree, i))
        {
            let saved = names.path(tree, index);
            writeln!(
                out,
                "saved       {} as {}",
                report::shown_path(tree, index),
                saved.display()
            )?;
        }
        for index in saved().filter(|&index| tree.entries[index].guess.is_some()) {
            let (path, saved) = (report::shown_path(tree, index), names.guess_path(tree, index));
            writeln!(out, "saved       the guess at {path} as {}", saved.display())?;
        }
        report.write_ending(&mut out, "")?;
    }
    ensure!(failed.is_empty(), "{} could not be saved", count(failed.len() as u64, "name"));
    Ok(report.status())
}

fn save_attributes(
    tree: &Tree,
    names: &Names,
    saved: impl Iterator<Item = usize>,
    mut output: Output,
) -> Result<()> {
    let entry = |index: usize| {
        let path = names.path(tree, index).to_string_lossy().replace('\\', "/");
        (if index == 0 { "/".to_owned() } else { path }, tree.entries[index].attributes.clone())
    };
    let table = saved.map(entry).filter(|(_, attributes)| !attributes.is_empty()).collect();
    attributes::write(&table, &mut output)?;
    output.commit()
}

/// Comes last, since each new file changes the time of its folder.
fn set_times(
    tree: &Tree,
    names: &Names,
    saved: impl Iterator<Item = usize>,
    folder: &Path,
) -> Result<()> {
    for index in saved.filter(|&index| index != 0) {
        let (entry, path) = (&tree.entries[index], folder.join(names.path(tree, index)));
        // Windows does not open a folder as a file.
        let time = attributes::time(&entry.attributes);
        if let Some(time) = time.filter(|_| cfg!(unix) || !entry.is_directory()) {
            let file = fs::File::options().read(true).write(!entry.is_directory()).open(&path);
            file.and_then(|file| file.set_modified(time))
                .with_context(|| format!("cannot set the time of {}", path.display()))?;
        }
    }
    Ok(())
}

/// Returns whether the folder exists.
fn check_folder(args: &Args) -> Result<bool> {
    output::refuse_dash(&args.output)?;
    let name = args.output.display();
    if fs::symlink_metadata(&args.output).is_err() {
        return Ok(false);
    }
    ensure!(args.output.is_dir(), "{name} exists and is not a folder");
    let mut entries = fs::read_dir(&args.output).with_context(|| format!("cannot read {name}"))?;
    ensure!(
        args.force || entries.next().is_none(),
        "{name} is not empty; use --force to write into it"
    );
    Ok(true)
}

/// `folder` has a name that starts with lower-case letters.
fn ignores_case(folder: &Path) -> bool {
    folder.file_name().is_some_and(|name| folder.with_file_name(name.to_ascii_uppercase()).exists())
}

/// Looks at all that is in the way before anything is written.
fn check_destinations(args: &Args, tree: &Tree, names: &Names) -> Result<()> {
    for (index, entry) in tree.entries.iter().enumerate().skip(1) {
        let path = args.output.join(names.path(tree, index));
        if entry.is_directory() {
            // A link to a folder would let the image's files out.
            if fs::symlink_metadata(&path).is_ok_and(|metadata| !metadata.is_dir()) {
                bail!("{} is in the way of a folder of that name", path.display());
            }
            continue;
        }
        output::check_destination(&path, args.force, &args.reading.files.paths())?;
        if entry.guess.is_some() {
            let path = args.output.join(names.guess_path(tree, index));
            output::check_destination(&path, args.force, &args.reading.files.paths())?;
        }
        let unsuffixed = path.with_extension("");
        if entry.loss.is_some() && unsuffixed.is_file() {
            let name = unsuffixed.display();
            terminal::warning(format_args!("{name} was there before, and is not from this image"));
        }
    }
    Ok(())
}

/// Saves all that the host accepts, and returns the entries that it does not.
fn save(
    volume: &mut Volume,
    tree: &Tree,
    names: &Names,
    folder: &Path,
    force: bool,
) -> HashSet<usize> {
    let entries =
        || tree.entries.iter().enumerate().skip(1).filter(|(_, entry)| !entry.lacks_bytes);
    let progress = progress("unpacking", entries().map(|(_, entry)| entry.size()).sum());
    let mut failed = HashSet::new();
    for (index, entry) in entries() {
        let path = folder.join(names.path(tree, index));
        let mut save_one = || {
            ensure!(!failed.contains(&entry.parent), "its folder is missing");
            if entry.is_directory() {
                return Ok(fs::create_dir_all(&path)?);
            }
            let mut output = Output::create(&path, force)?;
            let verified = entry.copy(volume, progress.wrap_write(&mut output))?;
            ensure!(verified || entry.loss.is_some(), "the image changed while it was read");
            output.commit_unsynced()?;
            let Some(guess) = &entry.guess else { return Ok(()) };
            let mut output = Output::create(&folder.join(names.guess_path(tree, index)), force)?;
            guess.suppose(volume, |volume| entry.copy(volume, &mut output))?;
            output.commit_unsynced()
        };
        if let Err(error) = save_one() {
            let (name, cause) = (report::shown_path(tree, index), error.root_cause());
            terminal::error(format_args!("cannot save {name}: {cause}"));
            failed.insert(index);
        }
    }
    failed
}
