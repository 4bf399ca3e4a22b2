//! Writes the whole new release as one archive, and leaves the base alone.

use std::path::Path;

use foldhash::HashMap;

use super::incoming::{Incoming, Update};
use super::plan::{Plan, Supply};
use super::site::Site;
use super::{Applied, target};
use crate::archive::{Bytes, ZipWriter};
use crate::catalog::{Catalog, Versioning};
use crate::container::FileInput;
use crate::durable::{PendingFile, folder_of, refuse_inputs};
use crate::error::Result;
use crate::finding::{Finding, code};
use crate::manifest::Manifest;
use crate::options::Options;
use crate::path::RelPath;
use crate::snapshot::FileEntry;
use crate::source::{Folder, Package, Tree, best_reading, refuse_if_interrupted};

/// `base` is a folder or an archive. With no `output`, everything is only verified.
pub(crate) fn rebuild(
    incoming: Incoming,
    base: &Path,
    output: Option<&Path>,
    force: bool,
    options: &Options,
) -> Result<Applied> {
    let mut site = Site::new(open_base(base, incoming.base_catalog(), options)?, options)?;
    let is_delta = |record: &Manifest| record.reference.is_some();
    if incoming.is_foreign()
        && (!base.exists() || (base.is_file() && site.record.as_ref().is_some_and(is_delta)))
    {
        let cause =
            "this is no release to build on; the container comes first, and then the old release";
        return Err(Finding::error(code::USAGE, base.display(), cause).into());
    }
    let scratch = output.map_or_else(std::env::temp_dir, |output| folder_of(output).to_owned());
    let update = incoming.into_update(&mut site, &scratch)?;
    // Nothing of the base is overwritten, so a full container has nothing to ask of it.
    let plan = Plan::new(
        &update,
        &mut site,
        force || update.manifest.reference.is_none(),
    )?;
    update.verify(|_| true, options)?;
    if let Some(output) = output {
        let namesakes = site
            .examined()
            .map(|(path, _)| path)
            .filter(|path| output.file_name() == Some(path.file_name().as_ref()));
        refuse_inputs(
            output,
            namesakes.map(|path| path.under(site.tree.path())),
            "base",
        )?;
        write(&update, &plan, &site, output)?;
    }
    Ok(plan.outcome(&update))
}

fn open_base(base: &Path, catalog: Option<&RelPath>, options: &Options) -> Result<Tree> {
    target::refuse_unless_free(base)?;
    refuse_if_interrupted(base)?;
    let as_it_is = Tree::Folder(Folder {
        root: base.to_owned(),
    });
    if catalog.map_or(!base.exists(), |catalog| catalog.under(base).is_file()) {
        return Ok(as_it_is);
    }
    let package = match Package::locate(base, options) {
        // The plan says what such a folder lacks.
        Err(crate::Error::Invalid { .. }) if base.is_dir() => return Ok(as_it_is),
        other => other?,
    };
    match &package.tree {
        Tree::Zip(zip) if zip.has_unflagged_names() => {
            let (catalog, _) = Catalog::read(package.document()?, &Versioning::LENIENT);
            best_reading(zip, &catalog, &package.catalog_path, options).map(Tree::Zip)
        }
        _ => Ok(package.tree),
    }
}

fn write(update: &Update, plan: &Plan, site: &Site<'_>, output: &Path) -> Result<()> {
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
    let mut pending = PendingFile::create(output)?;
    let mut writer = ZipWriter::new(pending.file(), output);
    let meter = &site.options.meter;
    writer.add(
        &[Bytes {
            name: manifest.catalog.path.as_str(),
            bytes: &update.catalog,
        }],
        None,
        meter,
    )?;
    writer.add(&Vec::from_iter(inputs), None, meter)?;
    writer.finish()?;
    pending.commit()
}
