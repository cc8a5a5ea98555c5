//! Hashes that ranks can compare through the host's reduction.

use std::fs::Metadata;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;

/// One saved file, under whichever path and on whichever node. The contents alone would not do,
/// since two ranks may rightly hold equal members.
#[derive(Clone, Copy)]
pub struct FileId(pub f64);

impl FileId {
    /// The device number is left out, because each node gives a shared disk its own.
    pub fn new(metadata: &Metadata, bytes: &[u8]) -> Self {
        let written = (metadata.mtime(), metadata.mtime_nsec());
        FileId(digest((metadata.ino(), written, bytes)))
    }
}

/// A hash as a positive whole number that a double holds exactly, for the host's reduction.
pub fn digest(value: impl Hash) -> f64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    ((hasher.finish() >> 12) + 1) as f64
}
