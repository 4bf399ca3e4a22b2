//! Says which calibration values the changed ranges of a flash image hold, by the A2L of each release.
//!
//! Each image is read with its own A2L, and parameters pair by name, so a relink changes no value.

use std::ops::Range;
use std::sync::Arc;

use super::a2l::{self, ModuleDescription, Parameter, StoredList, StoredParameter};
use super::change::{ContentChange, ContentDiff, ContentFormat};
use super::file::{decode, read_images, without_marks};
use super::flash::image_name;
use super::limits::{PARAMETER_SIZE, VALUE_COUNT};
use super::values::{ChangedTable, ChangedValue, ValueTable};
use crate::base::text::listed;
use crate::formats::archive::NameEncoding;
use crate::formats::hex::{Image, Range as DataRange};

const AXIS_NAMES: [char; 5] = ['x', 'y', 'z', '4', '5'];

/// An A2L of a release.
pub(crate) struct A2lFile {
    path: String,
    /// One for each MODULE, or why it was not read.
    modules: Arc<Result<Vec<ModuleDescription>, String>>,
}

impl A2lFile {
    /// `bytes` may be the reason why the file was not read.
    pub fn new(path: &str, bytes: Result<Vec<u8>, String>, encoding: Option<NameEncoding>) -> Self {
        let read = |bytes| {
            let text = decode(bytes, encoding).map_err(|fault| fault.cause)?;
            ModuleDescription::all_in(a2l::READER.tree(without_marks(&text))?.root())
        };
        let (path, modules) = (path.to_owned(), Arc::new(bytes.and_then(read)));
        Self { path, modules }
    }

    /// A file with the same bytes.
    pub fn copied_to(&self, path: &str) -> Self {
        let (path, modules) = (path.to_owned(), self.modules.clone());
        Self { path, modules }
    }

    fn descriptions(&self) -> impl Iterator<Item = (&str, &ModuleDescription)> {
        self.modules
            .iter()
            .flatten()
            .map(|module| (self.path.as_str(), module))
    }
}

impl ContentDiff {
    /// Whether it has ranges of a flash image that an A2L could describe.
    pub(crate) fn may_have_values(&self) -> bool {
        let is_of_bytes =
            |change: &ContentChange| change.start.is_some() && change.word_bytes.is_none();
        self.format == Some(ContentFormat::Hex) && self.changes.iter().any(is_of_bytes)
    }

    /// `bytes` are the two files that were compared, and `a2l` has the A2L files of their releases.
    pub(crate) fn add_values(&mut self, bytes: [Vec<u8>; 2], a2l: [&[A2lFile]; 2]) {
        let [Ok(old), Ok(new)] = bytes.map(|bytes| decode(bytes, None)) else {
            return;
        };
        let Ok([olds, news]) = read_images([without_marks(&old), without_marks(&new)]) else {
            return;
        };
        let mut spent = Spent::default();
        let mut of_images = (self
            .changes
            .chunk_by_mut(|one, next| image_of(one) == image_of(next)))
        .peekable();
        for (at, (old, new)) in olds.iter().zip(&news).enumerate() {
            let Some(changes) = of_images.next_if(|it| image_of(&it[0]) == image_name(at).as_ref())
            else {
                continue;
            };
            let mut found = ValueSearch {
                ranges: changes
                    .iter_mut()
                    .filter_map(|it| Some((it.addresses()?, it)))
                    .collect(),
                images: [old, new],
                tables: &mut self.tables,
                spent: &mut spent,
            };
            if let Err(reason) = found.run(a2l) {
                self.reason = Some(reason);
            }
        }
    }
}

/// None for the first image of a file.
fn image_of(change: &ContentChange) -> Option<&String> {
    change.path.first().filter(|name| !name.starts_with("0x"))
}

struct ValueSearch<'c> {
    /// In the order of their addresses.
    ranges: Vec<(Range<u64>, &'c mut ContentChange)>,
    images: [&'c Image; 2],
    tables: &'c mut Vec<ChangedTable>,
    spent: &'c mut Spent,
}

/// What the images of one file have cost so far.
#[derive(Default)]
struct Spent {
    read_bytes: u64,
    values: usize,
}

impl ValueSearch<'_> {
    fn run(&mut self, [old_files, new_files]: [&[A2lFile]; 2]) -> Result<(), String> {
        let Some((path, new)) = self.choose(new_files, 1)? else {
            return Ok(());
        };
        let namesake = || {
            old_files
                .iter()
                .flat_map(A2lFile::descriptions)
                .find(|it| it.0 == path)
        };
        let Some((_, old)) = self.choose(old_files, 0)?.or_else(namesake) else {
            return Err(format!(
                "{path} describes the new image, but no A2L describes the old one"
            ));
        };
        for parameter in &new.parameters {
            self.compare(
                [old, new],
                [old.parameter(&parameter.name), Some(parameter)],
            )?;
        }
        for parameter in old
            .parameters
            .iter()
            .filter(|it| new.parameter(&it.name).is_none())
        {
            self.compare([old, new], [Some(parameter), None])?;
        }
        Ok(())
    }

    /// The places in `ranges` of those that overlap these addresses.
    fn overlapping(&self, addresses: &Range<u64>) -> Range<usize> {
        let first = self
            .ranges
            .partition_point(|(range, _)| range.end <= addresses.start);
        first
            ..first + self.ranges[first..].partition_point(|(range, _)| range.start < addresses.end)
    }

    fn is_changed(&self, parameter: &Parameter) -> bool {
        !self.overlapping(&parameter.extent).is_empty()
    }

    /// The one description that has parameters at the changed addresses. A wrong name is worse than none.
    fn choose<'f>(
        &self,
        files: &'f [A2lFile],
        side: usize,
    ) -> Result<Option<(&'f str, &'f ModuleDescription)>, String> {
        let all = files.iter().flat_map(A2lFile::descriptions);
        let fitting = all.filter(|(_, it)| {
            it.parameters
                .iter()
                .any(|parameter| self.is_changed(parameter))
        });
        let mut fitting: Vec<_> = fitting
            .map(|it| (has_epk(self.images[side], it.1), it))
            .collect();
        let Some(best) = fitting.iter().map(|it| it.0).max() else {
            let unread = files
                .iter()
                .find_map(|file| Some((&file.path, file.modules.as_ref().as_ref().err()?)));
            return unread.map_or(Ok(None), |(path, cause)| {
                Err(format!("{path} was not read: {cause}"))
            });
        };
        fitting.retain(|it| it.0 == best);
        let (name, paths) = (
            ["old", "new"][side],
            listed(fitting.iter().map(|(_, (path, _))| path)),
        );
        match fitting[..] {
            _ if best == EpkFit::Differs => Err(format!(
                "the EPK in the {name} image is not that of {paths}"
            )),
            [(_, only)] => Ok(Some(only)),
            _ => Err(format!(
                "several A2L files could describe the {name} image: {paths}"
            )),
        }
    }

    fn compare(
        &mut self,
        descriptions: [&ModuleDescription; 2],
        parameters: [Option<&Parameter>; 2],
    ) -> Result<(), String> {
        let Some(name) = parameters
            .iter()
            .flatten()
            .find(|it| self.is_changed(it))
            .map(|it| &it.name)
        else {
            return Ok(());
        };
        for (description, parameter) in descriptions.into_iter().zip(parameters) {
            let cost_bytes = parameter.map_or(0, |it| description.cost_bytes(it));
            self.spent.read_bytes = self.spent.read_bytes.saturating_add(cost_bytes);
        }
        for (limit, amount) in [
            (PARAMETER_SIZE, self.spent.read_bytes),
            (VALUE_COUNT, self.spent.values as u64),
        ] {
            if amount > limit.most {
                return Err(format!("from {name} on, {}", limit.message()));
            }
        }
        let read = |is_raw| {
            [0, 1].map(|side| descriptions[side].read(parameters[side]?, self.images[side], is_raw))
        };
        let stored = match read(false) {
            [None, None] => return Ok(()),
            [Some(old), Some(new)] if old.cells.list.is_raw != new.cells.list.is_raw => read(true),
            stored => stored,
        };
        for parameter in parameters.into_iter().flatten() {
            let places = self.overlapping(&parameter.extent);
            for (_, change) in &mut self.ranges[places] {
                change.values.get_or_insert_default();
            }
        }
        let sides = stored.each_ref().map(Option::as_ref);
        for (axis, letter) in AXIS_NAMES.into_iter().enumerate() {
            let lists = sides.map(|side| {
                side?
                    .axes
                    .get(axis)
                    .map(|it| (it, vec![it.list.values.len()]))
            });
            self.add_differences(name, Some(letter), lists);
        }
        let sizes =
            |it: &StoredParameter| it.axes.iter().map(|axis| axis.list.values.len()).collect();
        self.add_differences(
            name,
            None,
            sides.map(|side| side.map(|it| (&it.cells, sizes(it)))),
        );
        if let [Some(old), Some(new)] = stored.map(|side| side.map(table))
            && old != new
            && !old.axes.is_empty()
            && !new.axes.is_empty()
        {
            let path = vec![name.clone()];
            self.tables.push(ChangedTable { path, old, new });
        }
        Ok(())
    }

    /// Each side is a list and its size along each axis.
    fn add_differences(
        &mut self,
        name: &str,
        axis: Option<char>,
        sides: [Option<(&StoredList, Vec<usize>)>; 2],
    ) {
        let lists = sides.each_ref().map(|side| Some(&side.as_ref()?.0.list));
        let unit = match lists {
            [Some(old), Some(new)] if old.unit != new.unit => {
                format!("{} → {}", old.unit, new.unit)
            }
            _ => lists
                .iter()
                .flatten()
                .next()
                .map_or(String::new(), |it| it.unit.clone()),
        };
        // All of the new side, and then what only the old one has.
        for own in [1, 0] {
            let Some((stored, sizes)) = &sides[own] else {
                continue;
            };
            for cell in 0..stored.places.len() {
                let index = index_of(cell, sizes);
                let cells = sides.each_ref().map(|side| {
                    let (stored, sizes) = side.as_ref()?;
                    let cell = cell_at(&index, sizes)?;
                    Some((&stored.list.values[cell], stored.places.get(cell)?))
                });
                let [old, new] = cells.map(|cell| Some(cell?.0));
                if old == new || (own == 0 && new.is_some()) {
                    continue;
                }
                let mut places = cells
                    .iter()
                    .rev()
                    .flatten()
                    .flat_map(|(_, place)| self.overlapping(place));
                let Some(at) = places.next() else {
                    continue;
                };
                self.spent.values += 1;
                self.ranges[at]
                    .1
                    .values
                    .get_or_insert_default()
                    .push(ChangedValue {
                        name: name.to_owned(),
                        axis,
                        index,
                        old: old.map(ToString::to_string),
                        new: new.map(ToString::to_string),
                        unit: unit.clone(),
                        is_raw: lists.iter().flatten().any(|list| list.is_raw),
                    });
            }
        }
    }
}

fn table(stored: StoredParameter) -> ValueTable {
    ValueTable {
        axes: stored.axes.into_iter().map(|axis| axis.list).collect(),
        cells: stored.cells.list,
    }
}

fn index_of(mut cell: usize, sizes: &[usize]) -> Vec<usize> {
    let step = |&size: &usize| {
        let at = cell % size;
        cell /= size;
        at
    };
    sizes.iter().map(step).collect()
}

fn cell_at(index: &[usize], sizes: &[usize]) -> Option<usize> {
    let places = index.iter().zip(sizes);
    let is_inside = index.len() == sizes.len() && places.clone().all(|(at, size)| at < size);
    is_inside.then(|| places.rev().fold(0, |cell, (at, size)| cell * size + at))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EpkFit {
    Differs,
    /// The A2L has none, or the image lacks its address.
    Unknown,
    Same,
}

fn has_epk(image: &Image, description: &ModuleDescription) -> EpkFit {
    let fits = description.epk.iter().filter_map(|(address, epk)| {
        let stored = DataRange::bytes_at(&image.ranges, *address, epk.len() as u64)?;
        Some(if stored == epk.as_bytes() {
            EpkFit::Same
        } else {
            EpkFit::Differs
        })
    });
    fits.min().unwrap_or(EpkFit::Unknown)
}
