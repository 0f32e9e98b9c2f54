//! Scrubbing a file's data.

use super::directory::PLACEHOLDER;
use super::walk::bytes;
use super::{Harm, Healer, Outcome, either};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::io::{self, SeekFrom};
use littlefs2::path::Path;

/// A byte of a file, no later than the first codeword that reaches the threshold.
struct Flipped {
    position: u32,
    byte: u8,
}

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
            let removed = self.probe.compacting(None, || fs.remove(path));
            return removed.map(|()| Outcome::Refreshed).map_err(Outcome::of_writing);
        }
        let Some(Flipped { position, byte }) = self.read(fs, path)? else {
            return Ok(Outcome::Clean);
        };
        // littlefs copies the file from that byte's block on, and switches to the copy in one
        // commit. After an error it commits nothing.
        fs.open_file_with_options_and_then(
            |options| options.write(true),
            path,
            |file| file.seek(SeekFrom::Start(position)).and_then(|_| file.write(&[byte])),
        )
        .map_err(Outcome::of_writing)?;
        let data = self.read(fs, path)?.map_or(Outcome::Refreshed, |_| Outcome::StillFlipped);
        // That commit may have been written over flips in the log's erased space.
        Ok(data.or_worse(self.entry(fs, path)?))
    }

    /// Reads the whole file, since one that is damaged anywhere must not be copied.
    fn read<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<Option<Flipped>, Outcome> {
        fs.open_file_and_then(path, |file| {
            self.probe.clear();
            let (mut flipped, mut position, mut chunk) = (None, 0, [0; 32]);
            while let len @ 1.. = file.read(&mut chunk)? {
                let harm = self.probe.worst();
                // A layer that passes uncorrectable data up has not failed the read.
                if harm >= Harm::TORN {
                    return Err(io::Error::CORRUPTION);
                }
                if harm >= self.threshold {
                    flipped.get_or_insert(Flipped { position, byte: chunk[0] });
                }
                position += len as u32;
            }
            Ok(flipped)
        })
        .map_err(Outcome::of_reading)
    }
}
