//! Checkpoints on disk.

use super::Solver;
use crate::archive::{Archive, HEADER_LEN};
use crate::error::{Error, Result, Status, fail};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Names tried for the temporary file; others may be taken by threads, or by ranks on other nodes.
const TEMPORARY_NAMES: usize = 100_000;

impl Solver {
    pub fn save_file(&mut self, path: &Path) -> Result<()> {
        replace(path, &self.save()?).map_err(|why| failed("write", path, why))
    }

    pub fn load_file(&mut self, path: &Path) -> Result<()> {
        let unreadable = |why| failed("read", path, why);
        let on_disk = fs::metadata(path)
            .and_then(regular)
            .map_err(unreadable)?
            .len();
        let mut file = File::open(path)
            .map_err(unreadable)?
            .take(HEADER_LEN as u64);
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        let len = on_disk.min(Archive::stated_len(&bytes)? as u64);
        if len as f64 > self.setup.limits.max_memory
            || bytes.try_reserve_exact(len as usize).is_err()
        {
            fail!(
                MemoryLimit,
                "the checkpoint has {len} bytes, more than the key 'max_memory' allows"
            );
        }
        file.set_limit(len.saturating_sub(HEADER_LEN as u64));
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        self.load(&bytes)
    }
}

fn failed(verb: &str, path: &Path, why: io::Error) -> Error {
    Error::new(
        Status::File,
        format!("cannot {verb} '{}': {why}", path.display()),
    )
}

/// Reading a pipe could block for ever, and renaming over a device would destroy it.
fn regular(metadata: fs::Metadata) -> io::Result<fs::Metadata> {
    metadata
        .is_file()
        .then_some(metadata)
        .ok_or_else(|| io::Error::other("it is not a regular file"))
}

/// Whatever happens, `path` holds either its old contents or all of `bytes`.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A symbolic link stays one: its target is what gets replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let old = fs::metadata(&path).ok().map(regular).transpose()?;
    let folder = path.parent().unwrap_or(&path);
    let (temporary, mut file) = create_temporary(folder)?;
    if let Some(old) = old {
        // Not every file system has permissions.
        file.set_permissions(old.permissions()).ok();
    }
    let written = file.write_all(bytes).and_then(|()| file.sync_all());
    drop(file);
    if let Err(why) = written.and_then(|()| fs::rename(&temporary, &path)) {
        fs::remove_file(&temporary).ok();
        return Err(why);
    }
    // Makes the rename itself survive a power cut, where folders can be synced.
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}

fn create_temporary(folder: &Path) -> io::Result<(PathBuf, File)> {
    for attempt in 0..TEMPORARY_NAMES {
        let path = folder.join(format!(".ahs-{}-{attempt}.tmp", std::process::id()));
        match File::create_new(&path) {
            Err(why) if why.kind() == io::ErrorKind::AlreadyExists => {}
            file => return Ok((path, file?)),
        }
    }
    Err(io::Error::other("no name is free for a temporary file"))
}
