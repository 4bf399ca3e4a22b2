//! The box as a receiver sees it: whose shipments are in it, and what else is.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::options::ReceiveOptions;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::limits::RECORD_SIZE;
use crate::base::text::listed;
use crate::formats::archive::Archive;
use crate::model::exchange::envelope::{ENVELOPE_NAME, Envelope};
use crate::model::exchange::name::ShipmentName;
use crate::receiver::Position;
use crate::storage::boxes::peek::{self, BoxFileKind};
use crate::storage::boxes::{Backend, BoxAddress};
use crate::storage::trust::{Gate, is_signed};

pub(super) struct Inbox<'a> {
    pub address: &'a BoxAddress,
    pub backend: Box<dyn Backend>,
    gate: Gate,
    options: &'a ReceiveOptions,
    /// The partner's shipments by rising number, without files that have turned out to be none.
    pub names: Vec<ShipmentName>,
    /// The size and time of every file, by name.
    pub stamps: BTreeMap<String, String>,
    pub warnings: Vec<Finding>,
}

/// A file that has the name of a shipment.
pub(super) enum BoxFile {
    Shipment(Envelope, Archive),
    /// It is or may be a shipment, and cannot be used.
    Rejected {
        error: Error,
        kind: BoxFileKind,
    },
    /// It cannot be fetched from the box.
    Unreadable(Error),
    NoShipment,
}

impl<'a> Inbox<'a> {
    pub fn open(address: &'a BoxAddress, options: &'a ReceiveOptions) -> Result<Self> {
        let gate = Gate::load(&options.trust, &options.sources)?;
        Ok(Self {
            address,
            backend: address.open(&options.sources)?,
            gate,
            options,
            names: Vec::new(),
            stamps: BTreeMap::new(),
            warnings: Vec::new(),
        })
    }

    /// Finds the partner and its shipments. `None` if nothing says yet whose target this is.
    pub fn list(&mut self, position: Option<Position>, root: &Path) -> Result<Option<Position>> {
        self.stamps = self.backend.stamps()?;
        let files = Vec::from_iter(self.stamps.keys().cloned());
        let reached = position.as_ref().map_or(0, |position| position.number);
        let known = position
            .as_ref()
            .map(|position| &position.partner)
            .or(self.options.partner.as_ref());
        let mut names = Vec::new();
        for name in files.iter().filter_map(|file| ShipmentName::parse(file)) {
            let is_ours = known.is_none_or(|partner| *partner == name.partner);
            // A date in a name must not choose the partner, or count as a shipment that has arrived.
            if !name.is_far_beyond(reached) {
                names.push(name);
            } else if is_ours {
                match self.read(&name)? {
                    BoxFile::Shipment(..)
                    | BoxFile::Rejected {
                        kind: BoxFileKind::Shipment,
                        ..
                    } => names.push(name),
                    BoxFile::Unreadable(error) => self.warn_of_unreadable(&name, &error),
                    _ => self.pass_over(&name),
                }
            }
        }
        names.sort_by(|a, b| (a.number, &a.file).cmp(&(b.number, &b.file)));
        let position = choose_partner(position, &names, self.address, root, self.options)?;
        let (ours, others): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| {
            position
                .as_ref()
                .is_some_and(|it| it.partner == name.partner)
        });
        if let Some(position) = &position
            && position.number == 0
            && ours.is_empty()
            && !others.is_empty()
        {
            let cause = format!(
                "it has no shipment to {}, and these to others were passed over: {}",
                position.partner,
                listed(others.iter().map(|name| &name.file))
            );
            self.warnings.push(
                Finding::warning(Code::PASSED_OVER, self.address, cause)
                    .with_remedy(Remedy::Partner),
            );
        }
        self.names = ours;
        self.warnings
            .extend(self.renamed(&files, position.as_ref()));
        if let Some(folder) = self.address.folder() {
            let inputs = &self.options.sources.inputs;
            for name in &self.names {
                inputs.add_file(folder.join(&name.file), "a shipment");
            }
        }
        Ok(position)
    }

    /// A warning of shipments that are still needed, and whose names a gateway has changed.
    fn renamed(&self, files: &[String], position: Option<&Position>) -> Option<Finding> {
        let others = files
            .iter()
            .filter(|file| ShipmentName::parse(file).is_none())
            .filter_map(|file| ShipmentName::within(file));
        let is_needed = |name: &ShipmentName| {
            position.is_none_or(|it| {
                name.partner.folded().ends_with(&it.partner.folded()) && name.number > it.number
            }) && !self.names.iter().any(|other| other.number == name.number)
        };
        let names = listed(BTreeSet::from_iter(
            others.filter(is_needed).map(|name| name.file),
        ));
        let cause = format!(
            "these look like shipments whose names were changed on the way, and were passed over: {names}; a shipment is named PARTNER-NUMBER.zip or PARTNER-NUMBER.zip.age"
        );
        (!names.is_empty()).then(|| Finding::warning(Code::PASSED_OVER, self.address, cause))
    }

    /// For a file that the target does not need.
    pub fn warn_of_unreadable(&mut self, name: &ShipmentName, error: &Error) {
        let cause = format!(
            "it is not needed, and is left alone: {}; make it readable, or remove it",
            error.with_cause()
        );
        let place = self.backend.locate(&name.file);
        self.warnings
            .push(Finding::warning(Code::PASSED_OVER, place, cause));
    }

    /// Leaves a file that is no shipment alone from now on.
    pub fn pass_over(&mut self, name: &ShipmentName) {
        self.names.retain(|other| other != name);
        self.warnings
            .push(peek::unrelated_warning(&*self.backend, name));
    }

    /// Works on a private copy, so that what is verified is what is applied. Fails only if the run must end.
    pub fn read(&self, name: &ShipmentName) -> Result<BoxFile> {
        let path = PathBuf::from(self.backend.locate(&name.file));
        let copy = match peek::fetch(&*self.backend, &name.file) {
            Err(error @ Error::Io { .. }) => return Ok(BoxFile::Unreadable(error)),
            other => other?,
        };
        let (error, kind) = match self
            .gate
            .unwrap(copy.try_clone().cannot("read", &path)?, &path)
        {
            Ok(archive) if BoxFileKind::of_archive(&archive) == BoxFileKind::Unrelated => {
                match self.lost_envelope(&archive) {
                    Err(error) => (error, BoxFileKind::Unrelated),
                    Ok(()) => return Ok(BoxFile::NoShipment),
                }
            }
            Ok(archive) => match self.envelope(&archive, name) {
                Ok(envelope) => return Ok(BoxFile::Shipment(envelope, archive)),
                Err(error) => (error, BoxFileKind::Shipment),
            },
            // It is whole, and for somebody else.
            Err(error) if error.has_code(Code::NO_IDENTITY) => (error, BoxFileKind::Unrelated),
            Err(error) => (error, BoxFileKind::of(copy, &path)?),
        };
        if ends_the_run(&error) {
            Err(error)
        } else {
            Ok(BoxFile::Rejected { error, kind })
        }
    }

    /// Fails if a ZIP without an envelope may have lost it on the way.
    fn lost_envelope(&self, archive: &Archive) -> Result<()> {
        verify_directory(archive)?;
        if is_signed(archive) {
            self.gate.verify(archive)?;
        }
        Ok(())
    }

    fn envelope(&self, archive: &Archive, name: &ShipmentName) -> Result<Envelope> {
        verify_directory(archive)?;
        self.gate.verify(archive)?;
        let member = archive
            .members()
            .iter()
            .find(|member| &*member.name == ENVELOPE_NAME);
        let bytes = archive.read(member.expect("a shipment has an envelope"), RECORD_SIZE);
        Envelope::parse(
            &bytes.map_err(|error| error.into_damage_of(archive.path()))?,
            archive.path(),
            name,
        )
    }
}

fn verify_directory(archive: &Archive) -> Result<()> {
    let verified = archive.verify_directory();
    verified.map_err(|error| error.into_damage_of(archive.path()))
}

/// A bad shipment must not stop those that overtake it, but a failing disk ends the run.
pub(super) fn ends_the_run(error: &Error) -> bool {
    matches!(
        error,
        Error::Io { .. } | Error::FileChanged { .. } | Error::Cancelled
    )
}

/// `None` if nothing says yet whose target this is.
fn choose_partner(
    position: Option<Position>,
    names: &[ShipmentName],
    inbox: &BoxAddress,
    root: &Path,
    options: &ReceiveOptions,
) -> Result<Option<Position>> {
    match (position, &options.partner) {
        (Some(position), Some(wanted)) if position.partner != *wanted => {
            let cause = format!(
                "this target takes the shipments to {}; give those to {wanted} a folder of their own",
                position.partner
            );
            Err(Finding::error(Code::WRONG_PARTNER, root.display(), cause).into())
        }
        (Some(position), _) => {
            let is_ours = |name: &ShipmentName| name.partner == position.partner;
            if options.partner.is_none() && !names.is_empty() && !names.iter().any(is_ours) {
                let cause = format!(
                    "it holds only shipments to others, and this target takes those to {}",
                    position.partner
                );
                return Err(Finding::error(Code::WRONG_PARTNER, inbox, cause)
                    .with_remedy(Remedy::Partner)
                    .into());
            }
            Ok(Some(position))
        }
        (None, Some(wanted)) => Ok(Some(Position::start(wanted.clone()))),
        (None, None) => {
            let partners: BTreeSet<_> = names.iter().map(|name| name.partner.folded()).collect();
            if partners.len() > 1 {
                let cause = format!("it holds shipments to {}", listed(partners));
                return Err(Finding::error(Code::WRONG_PARTNER, inbox, cause)
                    .with_remedy(Remedy::Partner)
                    .into());
            }
            Ok(names
                .first()
                .map(|name| Position::start(name.partner.clone())))
        }
    }
}
