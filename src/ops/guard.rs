//! Keeps an output from taking the place of something that is read.

use std::path::Path;

use super::Diff;
use crate::error::Result;
use crate::source::Release;

impl Diff {
    /// Fails if `output` is part of either release.
    pub(crate) fn refuse_to_overwrite(&self, output: &Path) -> Result<()> {
        refuse_part_of(&self.new, "new release", output)?;
        self.old
            .iter()
            .try_for_each(|old| refuse_part_of(old, "reference", output))
    }
}

pub(super) fn refuse_part_of(release: &Release, role: &str, output: &Path) -> Result<()> {
    let Ok(real) = output.canonicalize() else {
        return Ok(());
    };
    let (snapshot, name) = (&release.snapshot, real.file_name());
    let namesakes = snapshot
        .files
        .iter()
        .filter(|file| file.listed && Some(file.path.file_name().as_ref()) == name);
    let own = [
        release.origin.clone(),
        snapshot.catalog.document().source().file().into(),
    ];
    let inputs = namesakes.map(|file| release.content.locate(file));
    crate::durable::refuse_inputs(output, inputs.chain(own), role)
}
