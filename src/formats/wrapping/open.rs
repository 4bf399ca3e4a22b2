//! Decides what to open in a new file, and in the old one beside it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::form::{Form, FormedMember};
use super::view::{MOST_MEMBERS, View, ViewedMember};
use super::{HEX, MOST_DEPTH, MOST_OPEN_BYTES, PLAIN, Wrapping};
use crate::base::hash::Digest;
use crate::formats::archive::{Archive, ZipMember};
use crate::formats::{deflate, hex};

type FormBytes = Arc<Vec<u8>>;

pub(crate) struct OpenedForm {
    pub form: Vec<u8>,
    pub view: View,
}

/// A member of the new ZIP that could be opened.
pub(crate) struct Trial<'a> {
    /// What it takes as it is.
    pub stored_bytes: usize,
    /// What would be sent in its place.
    pub body: &'a [u8],
    pub hints: &'a [u8],
    /// What the receiver has of its old version.
    pub old: &'a dyn Fn() -> Vec<u8>,
}

/// None if nothing in `new` is worth opening. Of a HEX file `old` needs to be only the start.
///
/// At most `room_bytes` are inflated from each file, and a member is opened only if `pays` says so.
pub(crate) fn open(
    old: Option<Vec<u8>>,
    new: Vec<u8>,
    room_bytes: usize,
    pays: &(dyn Fn(Trial<'_>) -> bool + Sync),
) -> Option<OpenedForm> {
    let (view, form) = FormOpener {
        pays,
        room_bytes,
        depth: 0,
    }
    .open(old.map(Arc::new), Some(Arc::new(new)));
    let form = form.filter(|form| form.kind != PLAIN && form.body.len() < MOST_OPEN_BYTES)?;
    Some(OpenedForm {
        form: form.into_bytes(),
        view,
    })
}

#[derive(Clone, Copy)]
struct FormOpener<'a> {
    pays: &'a (dyn Fn(Trial<'_>) -> bool + Sync),
    room_bytes: usize,
    depth: usize,
}

/// A member, and where its stored bytes are.
struct Placed {
    member: ZipMember,
    range: Range<usize>,
    digest: Digest,
}

/// A member's content, and where its stored bytes really end.
struct Unpacked {
    content: Vec<u8>,
    range: Range<usize>,
    is_deflated: bool,
}

/// Each with the range of its stored bytes. The gaps are filled in later.
type OpenedPair = (
    Option<(Range<usize>, ViewedMember)>,
    Option<(Range<usize>, FormedMember<Vec<u8>>)>,
);

impl FormOpener<'_> {
    /// There is a form whenever there is a new file.
    fn open(self, old: Option<FormBytes>, new: Option<FormBytes>) -> (View, Option<Form<Vec<u8>>>) {
        let wrapping_of = |bytes: &FormBytes| Wrapping::of(bytes, bytes.len() as u64);
        let wrapping = new.as_ref().or(old.as_ref()).and_then(wrapping_of);
        let old = old.filter(|old| wrapping_of(old) == wrapping);
        let (view, form) = match wrapping {
            Some(Wrapping::Hex) => (
                old.map_or(View::Plain, |_| View::Hex),
                new.as_ref().map(|new| Form {
                    kind: HEX,
                    body: hex::split(new),
                }),
            ),
            Some(Wrapping::Zip) if self.depth < MOST_DEPTH => {
                self.open_zips(&old.unwrap_or_default(), &new.clone().unwrap_or_default())
            }
            _ => (View::Plain, None),
        };
        (
            view,
            form.or_else(|| {
                Some(Form {
                    kind: PLAIN,
                    body: Arc::unwrap_or_clone(new?),
                })
            }),
        )
    }

    fn open_zips(self, old: &FormBytes, new: &FormBytes) -> (View, Option<Form<Vec<u8>>>) {
        let (old_members, new_members) = rayon::join(|| members(old), || members(new));
        let (gone, come) = (
            self.lacking(&old_members, &new_members),
            self.lacking(&new_members, &old_members),
        );
        let total = |members: &[&Placed]| {
            members
                .iter()
                .map(|placed| placed.member.size_bytes)
                .sum::<u64>()
        };
        let spare_bytes = self.room_bytes as u64 - total(&gone).max(total(&come));
        let all_bytes = (total(&gone) + total(&come)).max(1);
        let open_pair = |(was, is): (Option<&Placed>, Option<&Placed>)| {
            // What is left of the room is shared by size, so that the result does not depend on the threads.
            let own_bytes = total(&Vec::from_iter(was.into_iter().chain(is)));
            let room_bytes = (spare_bytes * own_bytes / all_bytes) as usize;
            let inner = Self {
                room_bytes,
                depth: self.depth + 1,
                ..self
            };
            inner.open_members(
                was.and_then(|was| unpack(old, was)),
                is.and_then(|is| unpack(new, is)),
                new,
            )
        };
        let (viewed, formed): (Vec<_>, Vec<_>) =
            pairs(gone, come).into_par_iter().map(open_pair).unzip();

        let (viewed, _) = in_order(viewed, old, |member| &mut member.gap_bytes);
        let (formed, rest) = in_order(formed, new, |member| &mut member.gap_bytes);
        if formed.is_empty() && !new.is_empty() {
            return (View::Plain, None);
        }
        let view = if viewed.is_empty() {
            View::Plain
        } else {
            View::Zip(viewed)
        };
        (
            view,
            (!formed.is_empty()).then(|| Form::of_zip(formed, &rest)),
        )
    }

    /// Those of `members` whose stored bytes `others` lack, as far as there is room.
    fn lacking<'m>(self, members: &'m [Placed], others: &[Placed]) -> Vec<&'m Placed> {
        let known: HashSet<_> = others.iter().map(|other| other.digest).collect();
        let mut room_bytes = self.room_bytes as u64;
        let mut fits = |placed: &Placed| {
            room_bytes
                .checked_sub(placed.member.size_bytes)
                .map(|left| room_bytes = left)
                .is_some()
        };
        members
            .iter()
            .filter(|placed| !known.contains(&placed.digest) && fits(placed))
            .collect()
    }

    fn open_members(
        self,
        mut was: Option<Unpacked>,
        mut is: Option<Unpacked>,
        zip: &[u8],
    ) -> OpenedPair {
        let hints = match &is {
            Some(is) if is.is_deflated => deflate::describe(&zip[is.range.clone()], &is.content),
            _ => Some(Vec::new()),
        };
        let Some(hints) = hints else {
            return (None, None);
        };
        let [old, new] = [&mut was, &mut is]
            .map(|side| Some(Arc::new(std::mem::take(&mut side.as_mut()?.content))));
        let (inner, form) = self.open(old.clone(), new);
        let formed = is.zip(form).map(|(is, form)| {
            (
                is.range,
                FormedMember {
                    gap_bytes: 0,
                    hints,
                    form,
                },
            )
        });
        let is_bare =
            |member: &FormedMember<Vec<u8>>| member.hints.is_empty() && member.form.kind == PLAIN;
        let is_old_bare = inner == View::Plain && was.as_ref().is_none_or(|was| !was.is_deflated);
        if is_old_bare && formed.as_ref().is_none_or(|(_, member)| is_bare(member)) {
            return (None, None);
        }
        if let Some((range, FormedMember { hints, form, .. })) = &formed {
            let old = || {
                old.as_ref()
                    .and_then(|old| inner.show(old))
                    .unwrap_or_default()
            };
            if !hints.is_empty()
                && !(self.pays)(Trial {
                    stored_bytes: range.len(),
                    body: &form.body,
                    hints,
                    old: &old,
                })
            {
                return (None, None);
            }
        }
        let viewed = was.map(|was| {
            let stored_bytes = (!was.is_deflated).then_some(was.range.len());
            (
                was.range,
                ViewedMember {
                    gap_bytes: 0,
                    stored_bytes,
                    inner,
                },
            )
        });
        (viewed, formed)
    }
}

/// The members that are not empty. None at all if it is no ZIP that can be read, or has too many.
fn members(zip: &FormBytes) -> Vec<Placed> {
    let archive = Archive::from_bytes(Arc::clone(zip), Path::new("")).ok();
    let Some(archive) = archive.filter(|archive| archive.members().len() <= MOST_MEMBERS) else {
        return Vec::new();
    };
    let mut end = 0;
    let place = |member: &ZipMember| {
        let range = archive.stored_range(member).ok()?;
        let range = usize::try_from(range.start)
            .ok()
            .filter(|&start| start >= end)?..usize::try_from(range.end).ok()?;
        let digest = Digest::of(zip.get(range.clone())?);
        end = range.end;
        Some(Placed {
            member: member.clone(),
            range,
            digest,
        })
    };
    archive
        .members()
        .iter()
        .filter(|member| member.size_bytes > 0)
        .filter_map(place)
        .collect()
}

/// None unless it is stored or deflated. The checksum tells which, whatever the directory says.
fn unpack(zip: &[u8], Placed { member, range, .. }: &Placed) -> Option<Unpacked> {
    let stored = &zip[range.clone()];
    let is_content = |bytes: &[u8]| {
        bytes.len() as u64 == member.size_bytes && crc32fast::hash(bytes) == member.crc32
    };
    let is_deflated = !is_content(stored);
    let (content, stored_bytes) = if is_deflated {
        deflate::inflate(stored, member.size_bytes as usize)
            .filter(|(content, _)| is_content(content))?
    } else {
        (stored.to_vec(), stored.len())
    };
    Some(Unpacked {
        content,
        range: range.start..range.start + stored_bytes,
        is_deflated,
    })
}

/// Pairs members by name, and the others by extension, since a name may hold a version.
fn pairs<'m>(
    gone: Vec<&'m Placed>,
    come: Vec<&'m Placed>,
) -> Vec<(Option<&'m Placed>, Option<&'m Placed>)> {
    let mut pairs: Vec<_> = come.into_iter().map(|is| (None, Some(is))).collect();
    let mut gone: Vec<_> = gone.into_iter().map(Some).collect();
    let keys: [fn(&Placed) -> &str; 2] = [
        |placed| &placed.member.name,
        |placed| placed.member.name.rsplit('.').next().unwrap_or_default(),
    ];
    for key in keys {
        let mut waiting = HashMap::<_, Vec<_>>::default();
        for (at, was) in gone.iter().enumerate().rev() {
            if let Some(was) = was {
                waiting.entry(key(was)).or_default().push(at);
            }
        }
        for (was, is) in pairs.iter_mut().filter(|(was, _)| was.is_none()) {
            *was = is.and_then(|is| gone[waiting.get_mut(key(is))?.pop()?].take());
        }
    }
    pairs.extend(gone.into_iter().flatten().map(|was| (Some(was), None)));
    pairs
}

/// Sorts members by their place and sets their gaps. Also gives the bytes around them.
fn in_order<M>(
    members: Vec<Option<(Range<usize>, M)>>,
    zip: &[u8],
    gap_bytes: fn(&mut M) -> &mut usize,
) -> (Vec<M>, Vec<&[u8]>) {
    let mut members: Vec<_> = members.into_iter().flatten().collect();
    members.sort_by_key(|(range, _)| range.start);
    let (mut end, mut rest) = (0, Vec::new());
    for (range, member) in &mut members {
        *gap_bytes(member) = range.start - end;
        rest.push(&zip[end..range.start]);
        end = range.end;
    }
    rest.push(&zip[end..]);
    (
        members.into_iter().map(|(_, member)| member).collect(),
        rest,
    )
}
