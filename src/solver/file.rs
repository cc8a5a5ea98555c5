//! Checkpoints on disk.

use super::Solver;
use super::digest::FileId;
use crate::archive::{Archive, HEADER_LEN};
use crate::error::{Error, Result, Status, fail};
use crate::linalg::large;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

/// Names tried for the temporary file; others may be taken by threads, or by ranks on other nodes.
const TEMPORARY_NAMES: usize = 100_000;

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

impl Solver {
    pub fn save_file(&mut self, path: &Path) -> Result<()> {
        replace(path, &self.save()?).map_err(|why| failed("write", path, why))
    }

    pub fn load_file(&mut self, path: &Path) -> Result<()> {
        let unreadable = |why| failed("read", path, why);
        fs::metadata(path).and_then(regular).map_err(unreadable)?;
        let file = File::open(path).map_err(unreadable)?;
        // The path may name a newer file by now, if another process has just saved.
        let metadata = file.metadata().map_err(unreadable)?;
        let mut file = file.take(HEADER_LEN as u64);
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        let len = metadata.len().min(Archive::stated_len(&bytes)? as u64);
        if len as f64 > self.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "the checkpoint has {len} bytes, more than the key 'max_memory' allows"
            );
        }
        large::reserve(&mut bytes, len as usize);
        file.set_limit(len.saturating_sub(HEADER_LEN as u64));
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        self.load(&bytes)?;
        self.loaded_file = Some(FileId::new(&metadata, &bytes));
        Ok(())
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
    let (path, old) = follow_links(path)?;
    let old = old.map(regular).transpose()?;
    if let Some(old) = &old {
        check_writable(&path, old)?;
    }
    let folder = path.parent().unwrap_or(&path);
    let (temporary, mut file) = create_temporary(folder)?;
    if let Some(old) = &old {
        copy_access(old, &file);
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

/// The path that `path` leads to, and what is there, if anything. A link stays a link this way.
fn follow_links(path: &Path) -> io::Result<(PathBuf, Option<fs::Metadata>)> {
    // The system may forbid following a link, as Linux does for another user's in /tmp.
    match fs::metadata(path) {
        Err(why) if why.kind() != io::ErrorKind::NotFound => return Err(why),
        _ => {}
    }
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MOST_LINKS {
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = path.with_file_name(fs::read_link(&path)?),
            found => return Ok((path, found.ok())),
        }
    }
    Err(io::Error::other("there are too many symbolic links"))
}

/// A rename needs only the folder's permission, so the file's own is asked for here.
fn check_writable(path: &Path, metadata: &fs::Metadata) -> io::Result<()> {
    // Root can open any file, but one that nobody may write was meant to be kept.
    if metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    File::options().write(true).open(path).map(drop)
}

/// Gives `file` the owner, group and permissions of `old`, as far as the system allows.
fn copy_access(old: &fs::Metadata, file: &File) {
    const GROUP: u32 = 0o070;
    let keeps_group = fchown(file, Some(old.uid()), Some(old.gid())).is_ok()
        || fchown(file, None, Some(old.gid())).is_ok()
        || file.metadata().is_ok_and(|new| new.gid() == old.gid());
    let mut mode = old.mode();
    if !keeps_group {
        // What the old group was allowed must not pass to another, beyond what everyone may do.
        mode &= !GROUP | mode << 3;
    }
    file.set_permissions(fs::Permissions::from_mode(mode)).ok();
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
