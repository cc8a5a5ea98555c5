//! Named records in a checksummed envelope, as `docs/checkpoints.md` lays them out.
//!
//! One `persist` method serves both directions: each call below writes the value when saving and
//! overwrites it when loading. A name may be used many times; its records come back in order.

use crate::error::{Error, Result, Status, fail};
use crate::linalg::large;
use std::collections::{HashMap, VecDeque};

const MAGIC: &[u8; 8] = b"AHSSTATE";
const VERSION: u32 = 2;

/// The magic, the version and the length of the whole.
pub const HEADER_LEN: usize = 20;
const CHECKSUM_LEN: usize = 4;

/// What a record takes beside its name, with the payload of a count.
const RECORD_ROOM: usize = 19;

/// No run counts this far, and a loaded counter below it cannot overflow.
const LARGEST_COUNT: u64 = 1 << 62;

#[derive(Clone, Copy)]
enum Kind {
    Count = 1,
    Reals = 2,
    Text = 3,
}

type Records<'a> = HashMap<&'a [u8], VecDeque<(u8, &'a [u8])>>;

/// Holds the bytes written so far, or the records not yet read.
pub struct Archive<'a> {
    version: u32,
    /// Of the whole checkpoint that is being read.
    len: usize,
    written: Vec<u8>,
    unread: Option<Records<'a>>,
}

impl<'a> Archive<'a> {
    pub fn saving() -> Self {
        let written = [&MAGIC[..], &VERSION.to_le_bytes(), &[0; 8]].concat();
        Archive {
            version: VERSION,
            len: 0,
            written,
            unread: None,
        }
    }

    /// The bytes of an archive that was made by `saving`.
    pub fn finish(self) -> Vec<u8> {
        let mut bytes = self.written;
        let total = (bytes.len() + CHECKSUM_LEN) as u64;
        bytes[HEADER_LEN - 8..HEADER_LEN].copy_from_slice(&total.to_le_bytes());
        let checksum = crc32fast::hash(&bytes);
        large::reserve(&mut bytes, total as usize);
        bytes.extend(checksum.to_le_bytes());
        bytes
    }

    /// The length of the checkpoint that starts with these bytes.
    pub fn stated_len(bytes: &[u8]) -> Result<usize> {
        if !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
            fail!(Checkpoint, "this is not an ahs checkpoint");
        }
        if bytes.len() < HEADER_LEN {
            fail!(
                Checkpoint,
                "the checkpoint is cut short: it has {} bytes",
                bytes.len()
            );
        }
        let version = little_endian(&bytes[8..12]);
        if !(1..=u64::from(VERSION)).contains(&version) {
            fail!(
                Checkpoint,
                "the checkpoint has format version {version}, and this library reads up to version {VERSION}; \
                 a newer library wrote it, or it is damaged"
            );
        }
        let total = usize::try_from(little_endian(&bytes[12..HEADER_LEN])).ok();
        total
            .filter(|&total| total >= HEADER_LEN + CHECKSUM_LEN)
            .ok_or_else(|| Self::damaged("its length"))
    }

    /// Checks the envelope. Bytes beyond the stated length are ignored.
    pub fn loading(bytes: &'a [u8]) -> Result<Self> {
        let total = Self::stated_len(bytes)?;
        if bytes.len() < total {
            fail!(
                Checkpoint,
                "the checkpoint is cut short: it has {} of {total} bytes",
                bytes.len()
            );
        }
        let (content, checksum) = bytes[..total].split_at(total - CHECKSUM_LEN);
        if u64::from(crc32fast::hash(content)) != little_endian(checksum) {
            fail!(
                Checkpoint,
                "the checkpoint is damaged: its checksum does not match"
            );
        }
        let mut rest = &content[HEADER_LEN..];
        let mut records = Records::new();
        while !rest.is_empty() {
            let name = sized(&mut rest, 2)?;
            let kind = take(&mut rest, 1)?[0];
            records
                .entry(name)
                .or_default()
                .push_back((kind, sized(&mut rest, 8)?));
        }
        Ok(Archive {
            version: little_endian(&bytes[8..12]) as u32,
            len: total,
            written: Vec::new(),
            unread: Some(records),
        })
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    /// No record that is being read can be longer than this.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_loading(&self) -> bool {
        self.unread.is_some()
    }

    /// Whether the checkpoint that is being read has such a record.
    pub fn has(&self, name: &str) -> bool {
        (self.unread.as_ref()).is_some_and(|records| records.contains_key(name.as_bytes()))
    }

    /// The error for a record that was read but makes no sense.
    pub fn damaged(what: &str) -> Error {
        Error::new(
            Status::Checkpoint,
            format!("the checkpoint is damaged: {what} is not valid"),
        )
    }

    pub fn count(&mut self, name: &str, value: &mut u64) -> Result<()> {
        if let Some(payload) =
            self.record(name, Kind::Count, |out| out.extend(value.to_le_bytes()))?
        {
            if payload.len() != 8 || little_endian(payload) > LARGEST_COUNT {
                return Err(Self::damaged(name));
            }
            *value = little_endian(payload);
        }
        Ok(())
    }

    pub fn flag(&mut self, name: &str, value: &mut bool) -> Result<()> {
        let mut count = u64::from(*value);
        self.count(name, &mut count)?;
        if count > 1 {
            return Err(Self::damaged(name));
        }
        *value = count == 1;
        Ok(())
    }

    pub fn real(&mut self, name: &str, value: &mut f64) -> Result<()> {
        self.array(name, std::slice::from_mut(value))
    }

    /// Reals whose number is known in advance.
    pub fn array(&mut self, name: &str, values: &mut [f64]) -> Result<()> {
        if let Some(payload) = self.record(name, Kind::Reals, |out| encode(values, out))? {
            if payload.len() != size_of_val(values) {
                return Err(Self::damaged(name));
            }
            values
                .iter_mut()
                .zip(decode(payload))
                .for_each(|(value, read)| *value = read);
        }
        Ok(())
    }

    /// The same for values that must be finite; any that is not is saved as the largest that is.
    pub fn finite(&mut self, name: &str, values: &mut [f64]) -> Result<()> {
        let clamp = |value: &f64| {
            if value.is_nan() {
                f64::MAX
            } else {
                value.clamp(f64::MIN, f64::MAX)
            }
        };
        if !self.is_loading() {
            return self.array(name, &mut large::collect(values.iter().map(clamp)));
        }
        self.array(name, values)?;
        match values.iter().all(|value| value.is_finite()) {
            true => Ok(()),
            false => Err(Self::damaged(name)),
        }
    }

    pub fn reals(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        if let Some(payload) = self.record(name, Kind::Reals, |out| encode(values, out))? {
            if payload.len() % 8 != 0 {
                return Err(Self::damaged(name));
            }
            *values = large::collect(decode(payload));
        }
        Ok(())
    }

    pub fn text(&mut self, name: &str, value: &mut String) -> Result<()> {
        if let Some(payload) =
            self.record(name, Kind::Text, |out| large::extend(out, value.bytes()))?
        {
            *value = str::from_utf8(payload)
                .map_err(|_| Self::damaged(name))?
                .to_owned();
        }
        Ok(())
    }

    /// Writes a record and gives `None`, or gives the payload of the next record of that name.
    fn record(
        &mut self,
        name: &str,
        kind: Kind,
        write: impl FnOnce(&mut Vec<u8>),
    ) -> Result<Option<&'a [u8]>> {
        if let Some(records) = &mut self.unread {
            return match records
                .get_mut(name.as_bytes())
                .and_then(VecDeque::pop_front)
            {
                Some((found, payload)) if found == kind as u8 => Ok(Some(payload)),
                Some(_) => Err(Self::damaged(name)),
                None => fail!(
                    Checkpoint,
                    "the checkpoint is damaged: it lacks the record {name}"
                ),
            };
        }
        let out = &mut self.written;
        large::reserve(out, out.len() + name.len() + RECORD_ROOM);
        out.extend((name.len() as u16).to_le_bytes());
        out.extend(name.as_bytes());
        out.push(kind as u8);
        out.extend([0; 8]);
        let start = out.len();
        write(out);
        let len = (out.len() - start) as u64;
        out[start - 8..start].copy_from_slice(&len.to_le_bytes());
        Ok(None)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn encode(values: &[f64], out: &mut Vec<u8>) {
    large::reserve(out, out.len() + size_of_val(values));
    out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

fn decode(payload: &[u8]) -> impl Iterator<Item = f64> {
    payload
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
}

fn take<'a>(rest: &mut &'a [u8], len: usize) -> Result<&'a [u8]> {
    rest.split_off(..len)
        .ok_or_else(|| Archive::damaged("the length of a record"))
}

/// Takes a length of `width` bytes, and then that many bytes.
fn sized<'a>(rest: &mut &'a [u8], width: usize) -> Result<&'a [u8]> {
    let len = little_endian(take(rest, width)?);
    take(rest, usize::try_from(len).unwrap_or(usize::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Vec<u8> {
        let mut archive = Archive::saving();
        archive.real("a", &mut -0.0).unwrap();
        archive.real("a", &mut 2.5).unwrap();
        archive.text("b", &mut "π".into()).unwrap();
        archive.count("c", &mut 7).unwrap();
        archive.finish()
    }

    #[test]
    fn records_come_back_by_name_and_in_order() {
        let bytes = sample();
        let mut archive = Archive::loading(&bytes).unwrap();
        let (mut real, mut text) = (1.0, String::new());
        archive.text("b", &mut text).unwrap();
        assert_eq!(text, "π");
        for expected in [-0.0, 2.5_f64] {
            archive.real("a", &mut real).unwrap();
            assert_eq!(real.to_bits(), expected.to_bits());
        }
        assert!(
            archive
                .real("a", &mut real)
                .unwrap_err()
                .message
                .contains("lacks")
        );
        assert!(archive.flag("c", &mut false).is_err());
    }

    #[test]
    fn every_cut_and_every_flipped_bit_is_refused() {
        let bytes = sample();
        for len in 0..bytes.len() {
            assert!(Archive::loading(&bytes[..len]).is_err());
        }
        for bit in 0..8 * bytes.len() {
            let mut altered = bytes.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            assert!(Archive::loading(&altered).is_err());
        }
    }
}
