//! An opened file, and how it is closed again.
//!
//! A form is a number that says what it is, and then its body. The body of a ZIP is a table of the
//! opened members, the body of each, and all other bytes of the file.

use std::io::{self, Write};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::view::MOST_MEMBERS;
use super::{HEX, MOST_DEPTH, MOST_OPEN_BYTES, PLAIN, ZIP};
use crate::formats::wire::{WireReader, WireWriter};
use crate::formats::{deflate, hex};

pub(super) struct Form<B> {
    pub kind: usize,
    pub body: B,
}

pub(super) struct FormedMember<B> {
    /// Between the end of the one before and its start.
    pub gap_bytes: usize,
    /// What restores its Deflate stream; empty if it is stored as it is.
    pub hints: B,
    pub form: Form<B>,
}

type Members<'a> = Vec<FormedMember<&'a [u8]>>;

impl Form<Vec<u8>> {
    /// `rest` is the file without these members.
    pub fn of_zip(members: Vec<FormedMember<Vec<u8>>>, rest: &[&[u8]]) -> Self {
        let mut out = WireWriter::default();
        out.count(members.len());
        for FormedMember {
            gap_bytes,
            hints,
            form,
        } in &members
        {
            out.count(*gap_bytes)
                .count(form.kind)
                .count(form.body.len())
                .bytes(hints);
        }
        let mut body = out.0;
        for mut member in members {
            body.append(&mut member.form.body);
        }
        rest.iter().for_each(|gap| body.extend_from_slice(gap));
        Self { kind: ZIP, body }
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        self.body.insert(0, self.kind as u8);
        self.body
    }
}

/// Writes the file that `form` was made from. None if the form is malformed, if the file does not
/// have `size_bytes`, or if `out` fails.
pub(crate) fn close(form: &[u8], size_bytes: usize, out: impl Write) -> Option<()> {
    let (&kind, body) = form.split_first()?;
    let left = AtomicUsize::new(size_bytes);
    // Each member is held once as its content and once as its stream.
    let room = AtomicUsize::new(2 * MOST_OPEN_BYTES);
    Form {
        kind: kind.into(),
        body,
    }
    .close(&mut Bounded { out, room: &left }, &room, 0)?;
    (left.into_inner() == 0).then_some(())
}

impl<'a> Form<&'a [u8]> {
    fn close(&self, out: &mut dyn Write, room: &AtomicUsize, depth: usize) -> Option<()> {
        match self.kind {
            PLAIN => out.write_all(self.body).ok(),
            HEX => hex::join(self.body, out),
            ZIP if depth < MOST_DEPTH => {
                let (members, mut rest) = self.members()?;
                let packed = members
                    .par_iter()
                    .map(|member| member.packed(room, depth + 1));
                for (member, packed) in members.iter().zip(packed.collect::<Option<Vec<_>>>()?) {
                    out.write_all(rest.split_off(..member.gap_bytes)?).ok()?;
                    out.write_all(&packed).ok()?;
                }
                out.write_all(rest).ok()
            }
            _ => None,
        }
    }

    /// The opened members of a ZIP, and its other bytes.
    fn members(&self) -> Option<(Members<'a>, &'a [u8])> {
        let mut input = WireReader(self.body);
        WireReader(self.body)
            .count()
            .filter(|&count| count <= MOST_MEMBERS)?;
        let table = input.list(|input| {
            Some((
                input.count()?,
                input.count()?,
                input.count()?,
                input.bytes()?,
            ))
        })?;
        let members = table
            .into_iter()
            .map(|(gap_bytes, kind, body_bytes, hints)| {
                Some(FormedMember {
                    gap_bytes,
                    hints,
                    form: Form {
                        kind,
                        body: input.0.split_off(..body_bytes)?,
                    },
                })
            });
        Some((members.collect::<Option<_>>()?, input.0))
    }
}

impl FormedMember<&[u8]> {
    /// Its bytes as the ZIP has them.
    fn packed(&self, room: &AtomicUsize, depth: usize) -> Option<Vec<u8>> {
        let mut closed = Bounded {
            out: Vec::new(),
            room,
        };
        if self.hints.is_empty() || self.form.kind != PLAIN {
            self.form.close(&mut closed, room, depth)?;
        }
        let content = match self.form.kind {
            _ if self.hints.is_empty() => return Some(closed.out),
            PLAIN => self.form.body,
            _ => &closed.out,
        };
        let stream = deflate::restore(content, self.hints, room.load(Relaxed))?;
        take(room, stream.len()).map(|()| stream)
    }
}

fn take(room: &AtomicUsize, size_bytes: usize) -> Option<()> {
    room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(size_bytes))
        .ok()
        .map(drop)
}

/// Fails once there is no room left.
struct Bounded<'a, W> {
    out: W,
    room: &'a AtomicUsize,
}

impl<W: Write> Write for Bounded<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        take(self.room, bytes.len()).ok_or(io::ErrorKind::FileTooLarge)?;
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
