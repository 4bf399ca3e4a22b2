//! The one form into which every kind of container is read.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::progress::{Meter, Phase};
use crate::model::manifest::{FileRecord, Manifest};
use crate::options::Options;
use crate::storage::source::Content;

/// The release that a target is to hold, what it builds on, and the bytes that came with it.
pub(super) struct Update {
    pub container: PathBuf,
    pub manifest: Manifest,
    pub catalog: Vec<u8>,
    /// Has the files for which [`Manifest::ships`] is true.
    pub payload: Box<dyn Content>,
    pub warnings: Vec<Finding>,
}

impl Update {
    /// Checks the hashes of the shipped files that are `wanted`.
    pub fn verify(&self, wanted: impl Fn(&FileRecord) -> bool, options: &Options) -> Result<()> {
        let files: Vec<_> = self
            .manifest
            .files
            .iter()
            .filter(|file| self.manifest.ships(file) && wanted(file))
            .collect();
        options.meter.expect(Phase::Unpacking, files.len());
        files.par_iter().try_for_each(|file| {
            options.meter.advance(1, file.size)?;
            self.unpack(file, &mut io::sink(), Path::new(""), &options.meter)
        })
    }

    /// Copies a shipped file to `out`, which `out_path` names in errors.
    pub fn unpack(
        &self,
        file: &FileRecord,
        out: &mut dyn Write,
        out_path: &Path,
        meter: &Meter,
    ) -> Result<()> {
        match self.payload.copy(&file.entry(), out, out_path, meter) {
            Err(Error::FileChanged { .. }) => Err(Error::damaged(
                &self.container,
                format_args!("{} does not match its hash", file.path),
            )),
            other => other.map_err(|error| error.into_damage_of(&self.container)),
        }
    }
}
