//! Unpacks gzip and zip in memory, up to a bound.

use std::borrow::Cow;
use std::io::{self, Cursor, Read, Write};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

/// For all that is taken from one archive. The sizes that an archive states are not believed.
const MAX_UNPACKED_BYTES: u64 = 512 * 1024 * 1024;

pub(super) struct Zip<'b> {
    archive: ZipArchive<Cursor<&'b [u8]>>,
    /// The files, without folders and without what macOS adds.
    members: Vec<Member>,
    room: u64,
}

#[derive(Clone)]
pub(super) struct Member {
    index: usize,
    pub path: String,
}

/// Unpacks a gzip file. Any other file is given back as it is.
pub(super) fn gunzip(bytes: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes.into());
    }

    let (mut unpacked, mut room) = (Vec::new(), MAX_UNPACKED_BYTES);
    copy_within(MultiGzDecoder::new(bytes), &mut unpacked, &mut room)?;
    Ok(unpacked.into())
}

/// The name of an archive that is not read.
pub(super) fn other_kind(bytes: &[u8]) -> Option<&'static str> {
    let marks: [(usize, &[u8], _); 6] = [
        (0, b"7z\xbc\xaf", "7-Zip"),
        (0, b"Rar!", "RAR"),
        (0, b"BZh9", "bzip2"),
        (0, b"\xfd7zXZ", "xz"),
        (0, b"\x28\xb5\x2f\xfd", "Zstandard"),
        (257, b"ustar", "tar"),
    ];
    let is_marked = |at: usize, mark| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    marks.into_iter().find(|(at, mark, _)| is_marked(*at, mark)).map(|(.., kind)| kind)
}

impl<'b> Zip<'b> {
    /// `None` for any other file.
    pub fn open(bytes: &'b [u8]) -> Result<Option<Self>, String> {
        if !bytes.starts_with(b"PK\x03\x04") {
            return Ok(None);
        }
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;

        let mut members = Vec::new();
        for (index, name) in archive.file_names().enumerate() {
            let member = Member { index, path: name.map_err(damaged)?.replace('\\', "/") };
            if !member.name().is_empty() && !member.name().starts_with("._") {
                members.push(member);
            }
        }
        Ok(Some(Self { archive, members, room: MAX_UNPACKED_BYTES }))
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub fn with_extension(&self, extensions: &[&str]) -> Vec<Member> {
        let is_wanted = |member: &&Member| extensions.contains(&&*member.extension());
        self.members.iter().filter(is_wanted).cloned().collect()
    }

    pub fn find(&self, path: &str) -> Option<Member> {
        self.members.iter().find(|member| member.path.eq_ignore_ascii_case(path)).cloned()
    }

    pub fn read(&mut self, member: &Member) -> Result<Vec<u8>, String> {
        let mut unpacked = Vec::new();
        self.unpack(member.index, &mut unpacked)?;
        Ok(unpacked)
    }

    /// Unpacks everything and discards it, to check that it is within the bound. Call this before
    /// handing the archive to a library that has no bound of its own.
    pub fn check_size(mut self) -> Result<(), String> {
        self.room = MAX_UNPACKED_BYTES;
        (0..self.archive.len()).try_for_each(|index| self.unpack(index, &mut io::sink()))
    }

    fn unpack(&mut self, index: usize, to: &mut impl Write) -> Result<(), String> {
        copy_within(self.archive.by_index(index).map_err(damaged)?, to, &mut self.room)
    }
}

impl Member {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// The path, without its extension.
    pub fn stem(&self) -> &str {
        self.path.rsplit_once('.').map_or(&self.path, |(stem, _)| stem)
    }

    pub fn is_called(&self, wanted: &str) -> bool {
        is_called(&self.path, wanted)
    }

    fn extension(&self) -> String {
        self.name().rsplit_once('.').unwrap_or_default().1.to_ascii_lowercase()
    }
}

/// Whether `wanted` is a file's path, or its name with or without the extension.
pub(super) fn is_called(path: &str, wanted: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or_default();
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    path == wanted || name == wanted || super::same_value(stem, wanted)
}

/// The member that is `wanted`, by its name or its path, or else the only one.
pub(super) fn choose<'m>(
    key: &str,
    members: &'m [Member],
    wanted: Option<&str>,
) -> Result<&'m Member, String> {
    let is_wanted = |member: &&Member| wanted.is_some_and(|wanted| member.is_called(wanted));
    if let [member] = Vec::from_iter(members.iter().filter(is_wanted))[..] {
        return Ok(member);
    }

    let paths = Vec::from_iter(members.iter().map(|member| member.path.as_str()));
    Ok(&members[super::choose(key, &paths, wanted)?])
}

fn copy_within(from: impl Read, to: &mut impl Write, room: &mut u64) -> Result<(), String> {
    let copied = io::copy(&mut from.take(*room + 1), to).map_err(damaged)?;
    *room = room.checked_sub(copied).ok_or_else(|| {
        let limit = MAX_UNPACKED_BYTES >> 20;
        format!("it unpacks to more than {limit} MiB. Unpack it, and keep the part that you need")
    })?;
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it cannot be unpacked: {cause}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_for_all_that_is_unpacked_together() {
        let mut room = 10;
        let mut copy = |bytes| copy_within(io::repeat(0).take(bytes), &mut io::sink(), &mut room);

        assert_eq!([copy(6), copy(4)], [Ok(()), Ok(())]);
        assert!(copy(u64::MAX).unwrap_err().starts_with("it unpacks to more than 512 MiB"));
    }
}
