//! Writes the container for a [`Diff`].

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Result;
use crate::base::inputs::is_same_place;
use crate::container::PackOptions;
use crate::diff::{Diff, refuse_inside};
use crate::storage::edits::gate;
use crate::store;
use crate::views::Packed;

/// Writes the container that takes a receiver from `reference` to `new`, or with no reference a full one.
///
/// The file appears at `output` whole or not at all.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// let options = catsync::PackOptions::default().compact(true);
/// let reference = std::path::Path::new("testdata/v1");
/// let packed = catsync::pack("testdata/v2", Some(reference), work.join("delta.zip"), &options)?;
/// assert!(packed.size_bytes.unwrap() < packed.diff.total().bytes);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// As for [`diff`](crate::diff()), and if a listed file is missing or changes meanwhile.
pub fn pack(
    new: impl AsRef<Path>,
    reference: Option<&Path>,
    output: impl AsRef<Path>,
    options: &PackOptions,
) -> Result<Packed> {
    let options = &options.for_run();
    let protection = options.protection()?;
    let mut diff = Diff::open(reference, new.as_ref(), &options.sources)?;
    let mut warnings = diff.check_packable(options)?;
    let place = &diff.new.origin.display();
    warnings.extend(gate(&options.sources, place, || diff.breaking_changes())?);
    if let Ok(store) = store::folder(&options.sources) {
        refuse_inside(&diff.new, &store, "the store")?;
    }
    // A standard container may take the place of the one before it, for it serves as the next reference.
    if let Some(old) = diff
        .old
        .as_ref()
        .filter(|old| old.is_container && !options.compact)
    {
        diff.inputs.allow_replacing(&old.origin);
    }
    let output = diff.inputs.output(output.as_ref())?;
    let mut size_bytes = None;
    if !options.dry_run {
        let mut pending = output.create()?;
        size_bytes = Some(protection.write(pending.file(), output.path(), |writer| {
            if let Some(date) = options.date.and_then(|date| date.try_into().ok()) {
                writer.set_date(date);
            }
            diff.write_members(writer, options)
        })?);
        // Windows cannot replace a file that is open.
        if let Some(old) = diff.old.as_mut().and_then(Arc::get_mut)
            && cfg!(windows)
            && is_same_place(&old.origin, output.path())
        {
            old.close();
        }
        pending.commit()?;
    } else if !output.path().as_os_str().is_empty() {
        output.try_out()?;
    }
    Ok(Packed {
        diff,
        size_bytes,
        warnings,
    })
}
