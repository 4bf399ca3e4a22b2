//! One job, ready to run.

use std::path::{Path, PathBuf};

use crate::base::inputs::{is_inside, is_same_place};
use crate::commands::receive::ReceiveOptions;
use crate::commands::send::{SendCache, SendOptions};
use crate::model::exchange::name::Partner;
use crate::options::Options;
use crate::storage::boxes::BoxAddress;

pub(super) struct Job {
    pub name: String,
    pub task: Task,
    /// What earlier jobs have made of its source.
    pub read: SendCache,
}

pub(super) enum Task {
    Send {
        source: PathBuf,
        partner: Partner,
        outbox: BoxAddress,
        options: Box<SendOptions>,
    },
    Receive {
        inbox: BoxAddress,
        target: PathBuf,
        options: Box<ReceiveOptions>,
    },
}

impl Task {
    fn source(&self) -> Option<(&Path, &Options)> {
        match self {
            Self::Send {
                source, options, ..
            } => Some((source, &options.pack.sources)),
            Self::Receive { .. } => None,
        }
    }

    /// Whether both read the same release in the same way. A name in the store may mean another after each send.
    pub fn reads_as(&self, other: &Self) -> bool {
        self.source()
            .zip(other.source())
            .is_some_and(|((one, a), (other, b))| {
                is_same_place(one, other)
                    && (&a.catalog, &a.roots, a.unlisted, &a.company, a.revisions)
                        == (&b.catalog, &b.roots, b.unlisted, &b.company, b.revisions)
                    && (&a.zip_encoding, &a.identities, &a.cache_dir, a.scan)
                        == (&b.zip_encoding, &b.identities, &b.cache_dir, b.scan)
            })
    }

    /// Whether both send to one partner of one store.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        let key = |task: &Self| match task {
            Self::Send {
                partner, options, ..
            } => Some((partner.clone(), options.pack.sources.store.clone())),
            Self::Receive { .. } => None,
        };
        key(self).is_some() && key(self) == key(other)
    }

    pub fn writes_into_source_of(&self, sender: &Self) -> bool {
        let (
            Self::Receive {
                target, options, ..
            },
            Some((source, _)),
        ) = (self, sender.source())
        else {
            return false;
        };
        [target]
            .into_iter()
            .chain(&options.output)
            .chain(&options.publish)
            .any(|place| is_inside(place, source) || is_inside(source, place))
    }
}
