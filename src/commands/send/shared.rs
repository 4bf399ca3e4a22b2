//! What one shipment leaves for the next of the same source, so that many partners cost little more than one.
//!
//! Only the latest of each thing is kept. Partners that hold the same release usually come one after the other.

use std::sync::{Arc, Weak};

use crate::base::error::Result;
use crate::base::hash::Digest;
use crate::container::PackOptions;
use crate::container::compact::CompactFormat;
use crate::diff::Diff;
use crate::formats::archive::WrittenMembers;
use crate::model::exchange::withheld::Traces;
use crate::model::snapshot::Retired;
use crate::storage::source::Release;
use crate::store::FileListId;

/// For sends that read the source in the same way.
#[derive(Default)]
pub(crate) struct SendCache {
    /// The source, before any cut.
    pub(super) whole: Option<Arc<Release>>,
    /// Those of `whole`.
    pub(super) traces: Option<Traces>,
    /// Whether no other partner will follow.
    is_alone: bool,
    contents: Option<(Weak<Release>, FileListId)>,
    base: Option<(Option<Digest>, Arc<Release>)>,
    members: Option<(ContainerKey, Arc<WrittenMembers>)>,
}

/// All that decides the members of a container.
pub(super) struct ContainerKey {
    old: Option<Weak<Release>>,
    new: Weak<Release>,
    history: Vec<Retired>,
    options: String,
}

impl ContainerKey {
    pub fn of(
        diff: &Diff,
        history: Vec<Retired>,
        pack: &PackOptions,
        format: CompactFormat,
    ) -> Self {
        // An option counts unless it is named here, so a new one can cost time, and never a wrong container.
        let options = PackOptions {
            sources: Default::default(),
            compact_format: Some(format),
            sign: None,
            encrypt_to: Vec::new(),
            allow_owners: Vec::new(),
            max_removed: None,
            ..pack.clone()
        };
        Self {
            old: diff.old.as_ref().map(Arc::downgrade),
            new: Arc::downgrade(&diff.new),
            history,
            options: format!("{options:?}"),
        }
    }

    fn is(&self, other: &Self) -> bool {
        self.old.as_ref().map(Weak::as_ptr) == other.old.as_ref().map(Weak::as_ptr)
            && self.new.ptr_eq(&other.new)
            && (&self.history, &self.options) == (&other.history, &other.options)
    }
}

impl SendCache {
    pub(super) fn alone() -> Self {
        Self {
            is_alone: true,
            ..Self::default()
        }
    }

    pub(super) fn contents(&mut self, release: &Arc<Release>) -> Result<FileListId> {
        let key = Arc::downgrade(release);
        let contents = match self.contents.take().filter(|(known, _)| known.ptr_eq(&key)) {
            Some((_, contents)) => contents,
            None => FileListId::of(release)?,
        };
        self.contents = Some((key, contents));
        Ok(contents)
    }

    /// The stored release with this list of files and these retired objects, if it is at hand.
    pub(super) fn base(
        &mut self,
        contents: Option<Digest>,
        retired: &[Retired],
    ) -> Option<Arc<Release>> {
        self.base
            .take_if(|(known, base)| *known != contents || base.snapshot.retired != retired);
        self.base.as_ref().map(|(_, base)| base.clone())
    }

    pub(super) fn keep_base(
        &mut self,
        contents: Option<Digest>,
        mut base: Release,
    ) -> Arc<Release> {
        if !self.is_alone {
            // Its name in the store would show one partner to another.
            base.origin = "the release before".into();
        }
        self.base.insert((contents, Arc::new(base))).1.clone()
    }

    pub(super) fn members(&self, key: &ContainerKey) -> Option<Arc<WrittenMembers>> {
        let (known, members) = self.members.as_ref()?;
        known.is(key).then(|| members.clone())
    }

    pub(super) fn keep_members(&mut self, key: ContainerKey, members: Arc<WrittenMembers>) {
        self.members = Some((key, members));
    }

    /// After damage in the store, nothing that came from there is used again.
    pub(super) fn forget_base(&mut self) {
        self.base = None;
    }
}
