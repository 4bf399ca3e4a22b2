//! Writes the whole new release as one archive, and leaves the base alone.

use std::fs::File;
use std::path::Path;

use foldhash::HashMap;

use super::Applied;
use super::incoming::Incoming;
use super::locked::refuse_if_locked;
use super::plan::{ApplyPlan, Obstacles, Supply};
use super::prepare::{Rules, judge};
use super::site::Site;
use super::update::Update;
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::inputs::Output;
use crate::base::location::pinned;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence::{exists, is_file};
use crate::base::progress::Meter;
use crate::container::FileInput;
use crate::formats::archive::{Archive, Bytes, ZipWriter};
use crate::model::catalog::{Catalog, Versioning};
use crate::model::manifest::{FileRecord, Manifest};
use crate::model::snapshot::FileEntry;
use crate::opener::Source;
use crate::options::Options;
use crate::storage::source::{
    Content, Folder, Hashed, NameEncoding, Tree, ZipTree, best_reading, refuse_if_interrupted,
};

/// `base` names any source. With no `output`, everything is only verified.
pub(crate) fn rebuild(
    incoming: Incoming,
    base: &Path,
    output: Option<&Path>,
    rules: Rules,
    options: &Options,
) -> Result<Applied> {
    let source = Source::open(base, options)?;
    let mut site = Site::new(
        base_tree(&source, incoming.base_catalog(), options)?,
        options,
    )?;
    let is_delta = |record: &Manifest| record.reference.is_some();
    let is_no_release = match &source {
        Source::Disk(path) => !exists(path)?,
        _ => site.record.as_ref().is_some_and(is_delta),
    };
    if incoming.is_foreign() && is_no_release {
        let cause =
            "this is no release to build on; the container comes first, and then the old release";
        return Err(Finding::error(Code::USAGE, base.display(), cause).into());
    }
    let scratch = output.map_or_else(std::env::temp_dir, |output| folder_of(output).to_owned());
    let mut update = incoming.into_update(&mut site, &scratch)?;
    // Nothing of the base is overwritten, so a full container has nothing to ask of it.
    let plan = ApplyPlan::new(
        &update,
        &mut site,
        if update.manifest.reference.is_none() {
            Obstacles::MoveAside
        } else {
            rules.obstacles
        },
    )?;
    judge(&mut update, &site, rules, base)?;
    update.verify(|_| true, options)?;
    if let Some(output) = output {
        options
            .inputs
            .add_folder(site.tree.path().join(OWN_DIR), "a record of a target");
        write(&update, &plan, &site, &options.inputs.output(output)?)?;
    }
    Ok(plan.outcome(&update))
}

fn base_tree(source: &Source, catalog: Option<&RelPath>, options: &Options) -> Result<Tree> {
    if let Source::Disk(base) = source {
        refuse_if_locked(base)?;
        refuse_if_interrupted(base)?;
        let root = pinned(base)?;
        let is_plain_base = match catalog {
            Some(catalog) => is_file(&catalog.under(&root))?,
            None => !exists(&root)?,
        };
        if is_plain_base {
            return Ok(Tree::folder(root));
        }
    }
    let package = match (source.package(options), source) {
        // The plan says what such a folder lacks.
        (Err(Error::Invalid { .. }), Source::Disk(base)) if base.is_dir() => {
            return Ok(Tree::folder(base));
        }
        (other, _) => other?,
    };
    // With a file that is no catalog, the folder around it would be taken for the base.
    if package.is_catalog_file {
        let (_, mut findings) = package.catalog(options)?;
        findings.retain(|finding| finding.code == Code::NO_CATALOG);
        Error::on_errors(findings)?;
    }
    match &package.tree {
        Tree::Zip(zip) if zip.has_unflagged_names() => {
            let (catalog, _) = Catalog::read(package.document()?, &Versioning::LENIENT);
            best_reading(zip, &catalog, &package.catalog_path, options).map(Tree::Zip)
        }
        _ => Ok(package.tree),
    }
}

fn write(update: &Update, plan: &ApplyPlan, site: &Site<'_>, output: &Output) -> Result<()> {
    let manifest = &update.manifest;
    let files: Vec<_> = manifest.files.iter().map(|file| file.entry()).collect();
    let elsewhere = plan.writes.iter().filter_map(|write| match &write.supply {
        Supply::Local(at, from) => Some((
            *at,
            FileEntry {
                path: from.clone(),
                ..files[*at].clone()
            },
        )),
        _ => None,
    });
    let elsewhere: HashMap<_, _> = elsewhere.collect();
    let inputs = files.iter().enumerate().map(|(at, file)| {
        let content = if manifest.ships(&manifest.files[at]) {
            &*update.payload
        } else {
            site.content()
        };
        FileInput {
            file,
            stored: elsewhere.get(&at).unwrap_or(file),
            content,
            may_copy: true,
        }
    });
    let catalog = Bytes {
        name: manifest.catalog.path.as_str(),
        bytes: &update.catalog,
    };
    write_members(catalog, inputs.collect(), output, &site.options.meter)
}

/// Writes the release that the folder `root` holds.
pub(crate) fn write_archive(
    root: &Path,
    record: &Manifest,
    output: &Output,
    options: &Options,
) -> Result<()> {
    let content = &Folder {
        root: root.to_owned(),
    };
    let files: Vec<_> = record.files.iter().map(FileRecord::entry).collect();
    let input = |file| FileInput {
        file,
        stored: file,
        content,
        may_copy: false,
    };
    let catalog = Bytes {
        name: record.catalog.path.as_str(),
        bytes: &content.read(&record.catalog.entry())?,
    };
    write_members(
        catalog,
        files.iter().map(input).collect(),
        output,
        &options.meter,
    )
}

/// False too if the archive cannot be read, so that it is written again.
pub(crate) fn archive_holds(archive: &Path, record: &Manifest, meter: &Meter) -> bool {
    let files: Vec<_> = record
        .files
        .iter()
        .map(FileRecord::entry)
        .chain([record.catalog.entry()])
        .collect();
    let compare = || -> Result<bool> {
        let opened = Archive::from_file(File::open(archive).cannot("open", archive)?, archive)?;
        let zip = ZipTree::new(opened, NameEncoding::named(None)?)?;
        let hashed = zip.hash(&Vec::from_iter(files.iter().map(|file| &file.path)), meter)?;
        let is_same = |(file, found): (&FileEntry, Hashed)| {
            (file.blob(), file.executable) == (Some(found.blob), found.executable)
        };
        Ok(zip.files().len() == files.len() && files.iter().zip(hashed).all(is_same))
    };
    archive.is_file() && compare().unwrap_or(false)
}

fn write_members(
    catalog: Bytes<'_>,
    files: Vec<FileInput<'_>>,
    output: &Output,
    meter: &Meter,
) -> Result<()> {
    let mut pending = output.create()?;
    let mut writer = ZipWriter::new(pending.file(), output.path());
    writer.add(&[catalog], None, meter)?;
    writer.add(&files, None, meter)?;
    writer.finish()?;
    pending.commit()
}
