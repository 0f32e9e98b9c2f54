//! Scrubbing a file's data.

use super::directory::PLACEHOLDER;
use super::walk::bytes;
use super::{Harm, Healer, Outcome, either};
use littlefs2::driver::Storage;
use littlefs2::fs::{File, Filesystem, OpenOptions};
use littlefs2::io::{self, Read, SeekFrom};
use littlefs2::path::Path;

impl Healer<'_> {
    pub(super) fn file<S: Storage>(&mut self, fs: &Filesystem<'_, S>, path: &Path) -> Outcome {
        either(self.entry(fs, path).map(|entry| entry.or_worse(either(self.data(fs, path)))))
    }

    fn data<S: Storage>(
        &mut self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<Outcome, Outcome> {
        let name = bytes(path).rsplit(|&byte| byte == b'/').next();
        if name == Some(bytes(PLACEHOLDER)) && fs.metadata(path).is_ok_and(|file| file.is_empty()) {
            return self.remove_placeholder(fs, path).map(|()| Outcome::Refreshed);
        }
        let Some(position) = self.first_flip(fs, path)? else { return Ok(Outcome::Clean) };
        self.rewrite(fs, path, position)?;
        let data = self.first_flip(fs, path)?.map_or(Outcome::Refreshed, |_| Outcome::Stuck);
        // That commit may have been written over flips in the log's erased space.
        Ok(data.or_worse(self.entry(fs, path)?))
    }

    /// A position no later than the first codeword that reaches the threshold. It reads the whole
    /// file, since one that is damaged anywhere can't be copied.
    fn first_flip<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<Option<u32>, Outcome> {
        fs.open_file_and_then(path, |file| {
            self.probe.clear();
            let (mut first_flip, mut position) = (None, 0);
            while let len @ 1.. = file.read(&mut [0; 32])? {
                let harm = self.probe.worst();
                // A layer that passes uncorrectable data up has not failed the read.
                if harm >= Harm::TORN {
                    return Err(io::Error::CORRUPTION);
                }
                if harm >= self.threshold {
                    first_flip.get_or_insert(position);
                }
                position += len as u32;
            }
            Ok(first_flip)
        })
        .map_err(Outcome::of_reading)
    }

    /// Makes littlefs copy the file from the block of `position` on, and switch to the copy in
    /// one commit.
    fn rewrite<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        path: &Path,
        position: u32,
    ) -> Result<(), Outcome> {
        let mut failure = None;
        let written = self.guarding(fs, || {
            OpenOptions::new().read(true).write(true).open_and_then(fs, path, |file| {
                // The search for free blocks reads every directory, and some may be torn.
                self.probe.move_tripwire(self.damage_tripwire);
                if let Err(error) = copy(file, position) {
                    failure = (!self.probe.is_halted()).then_some(error);
                    // Closing the file would try again, and littlefs's retries are not safe.
                    self.probe.halt();
                }
                self.probe.move_tripwire(Harm::UNREACHABLE);
                Ok(())
            })
        });
        failure.map_or(written, |error| Err(Outcome::of_writing(error)))
    }
}

/// Writes the byte at `position` over itself. The last seek makes littlefs copy what follows.
fn copy<S: Storage>(file: &File<'_, '_, S>, position: u32) -> io::Result<()> {
    let (start, mut byte) = (SeekFrom::Start(position), [0]);
    file.seek(start)?;
    file.read_exact(&mut byte)?;
    file.seek(start)?;
    file.write(&byte)?;
    file.seek(start).map(drop)
}
