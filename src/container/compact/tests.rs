//! A recipe is input like any other. These tests start from the frozen samples of format 2.

use std::io::Read;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::recipe::read_block;
use super::steps::CopySource;
use super::*;
use crate::base::error::{Error, Result};
use crate::base::hash::Blob;
use crate::base::progress::Meter;
use crate::formats::archive::SharedReader;
use crate::formats::wrapping::View;
use crate::model::manifest::COMPACT_NAME;
use crate::model::snapshot::{FileEntry, FileState};
use crate::storage::source::Content;

fn members(name: &str) -> Vec<(String, Vec<u8>)> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("testdata/frozen/compact-2")
        .join(name);
    let mut archive = zip::ZipArchive::new(std::fs::File::open(path).unwrap()).unwrap();
    let count = archive.len();
    let read = |at| {
        let (mut member, mut bytes) = (archive.by_index(at).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        (member.name().unwrap().into_owned(), bytes)
    };
    let mut members: Vec<_> = (0..count).map(read).collect();
    members.sort();
    members
}

/// The release that the samples build on.
struct OldRelease {
    catalog: Vec<u8>,
    table: Vec<FileEntry>,
    files: Vec<(String, Vec<u8>)>,
}

impl OldRelease {
    fn new() -> Self {
        let mut files = members("old.zip");
        let (_, catalog) = files.remove(
            files
                .iter()
                .position(|(name, _)| name == "catalog.xml")
                .unwrap(),
        );
        let entry = |(name, bytes): &(String, Vec<u8>)| FileEntry {
            path: name.parse().unwrap(),
            state: FileState::Known(Blob::of(bytes)),
            executable: false,
            listed: true,
        };
        Self {
            catalog,
            table: files.iter().map(entry).collect(),
            files,
        }
    }

    /// How many bytes the member decodes to, and how many its recipe promised.
    fn decode(&self, mut member: &[u8]) -> Result<(u64, u64)> {
        let (name, meter) = (Path::new("sample"), Meter::default());
        let recipe = Recipe::read(&mut member, name)?;
        let base = Base::new(
            &self.catalog,
            &self.table,
            Some(self),
            &std::env::temp_dir(),
            &meter,
        );
        let mut out = Vec::new();
        decode(member, name, &recipe, base, (&mut out, name))?;
        Ok((out.len() as u64, recipe.decoded_bytes()))
    }
}

impl Content for OldRelease {
    fn has(&self, _: &FileEntry) -> bool {
        true
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        Ok(Box::new(
            &self
                .files
                .iter()
                .find(|(name, _)| name == file.path.as_str())
                .unwrap()
                .1[..],
        ))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.as_str().into()
    }
}

/// Its recipe, and its frames as they are stored.
fn sample(name: &str) -> (Recipe, Vec<u8>) {
    let (member_name, member) = members(name).remove(0);
    assert_eq!(member_name, COMPACT_NAME);
    let mut frames = &member[..];
    (
        Recipe::read(&mut frames, Path::new(name)).unwrap(),
        frames.to_vec(),
    )
}

#[test]
fn the_frozen_samples_have_each_kind_of_step() {
    let (steps, frames): (Vec<_>, Vec<_>) = ["wrapped.zip", "copied.zip", "patched.zip"]
        .map(sample)
        .into_iter()
        .map(|(recipe, frames)| (recipe.steps, frames))
        .unzip();
    let views: Vec<_> = steps[0].views.iter().map(|(_, view)| view).collect();
    assert!(views.contains(&&View::Hex) && views.iter().any(|view| matches!(view, View::Zip(_))));
    assert!(steps[0].forms.len() > views.len());
    let fills = steps[1]
        .copies
        .iter()
        .filter(|copy| matches!(copy.from, CopySource::Fill(_)))
        .count();
    assert!(0 < fills && fills < steps[1].copies.len());
    let coding = |frames: &Vec<u8>| read_block(&frames[..], u64::MAX).unwrap().unwrap()[0];
    assert_eq!([coding(&frames[1]), coding(&frames[2])], [0, 1]);
}

/// `CATSYNC_FUZZ_ROUNDS` makes it run for longer.
#[test]
fn a_mutated_recipe_is_refused_or_decodes_to_the_size_it_states() {
    let rounds = std::env::var("CATSYNC_FUZZ_ROUNDS").map_or(150, |rounds| rounds.parse().unwrap());
    let (old, mut random) = (OldRelease::new(), Rng::with_seed(rounds));
    for name in ["wrapped.zip", "copied.zip"] {
        let (recipe, frames) = sample(name);
        let mut refused = 0;
        for _ in 0..rounds {
            let mut fields = recipe.fields();
            for _ in 0..random.usize(1..3) {
                // The digests at the start are checked elsewhere.
                let at = random.usize(90..fields.len());
                match random.u8(..5) {
                    0 => _ = fields.remove(at),
                    1 => {
                        _ = fields.splice(
                            at..=at,
                            [0xff; 9].into_iter().skip(random.usize(..9)).chain([1]),
                        )
                    }
                    2 => fields[at] = random.u8(..),
                    _ => fields[at] = fields[at].wrapping_add_signed(random.i8(-2..=2)),
                }
            }
            let packed = zstd::bulk::compress(&fields, 1).unwrap();
            match old.decode(
                &[
                    &[2][..],
                    &(packed.len() as u32).to_le_bytes(),
                    &packed,
                    &frames,
                ]
                .concat(),
            ) {
                Ok((decoded_bytes, promised_bytes)) => assert_eq!(decoded_bytes, promised_bytes),
                Err(Error::Damaged { .. }) => refused += 1,
                Err(other) => panic!("{other}"),
            }
        }
        assert!(
            rounds / 4 < refused && refused < rounds,
            "{name}: {refused}"
        );
    }
}

#[test]
fn steps_that_point_outside_are_damage() {
    let old = OldRelease::new();
    type Spoil = fn(&mut Recipe);
    let cases: [(&str, Spoil); 8] = [
        ("wrapped.zip", |recipe| recipe.steps.views[0].0 = 1000),
        ("wrapped.zip", |recipe| recipe.steps.views.truncate(1)),
        ("wrapped.zip", |recipe| {
            recipe.steps.forms.last_mut().unwrap().file = 1000
        }),
        ("wrapped.zip", |recipe| {
            recipe.steps.forms[0].size_bytes = 1 << 40
        }),
        ("copied.zip", |recipe| {
            recipe.steps.copies[0].from = CopySource::Old {
                source: 1000,
                shift: 0,
            }
        }),
        ("copied.zip", |recipe| {
            recipe.steps.copies[0].from = CopySource::Old {
                source: 0,
                shift: 1 << 63,
            }
        }),
        ("copied.zip", |recipe| {
            recipe.steps.copies.last_mut().unwrap().start += 1 << 30
        }),
        ("copied.zip", |recipe| _ = recipe.steps.copies.pop()),
    ];
    for (number, (name, spoil)) in cases.into_iter().enumerate() {
        let (mut recipe, frames) = sample(name);
        spoil(&mut recipe);
        let result = old.decode(&[recipe.to_bytes().unwrap(), frames].concat());
        assert!(
            matches!(result, Err(Error::Damaged { .. })),
            "{number}: {result:?}"
        );
    }
}
