//! What a sender is told.

use std::time::Duration;

use crate::base::keys::heading::EXCHANGE;
use crate::base::keys::{flag, nested, options, switch};
use crate::container::PackOptions;
use crate::model::exchange::terms::{Evidence, Safeguards, Terms};
use crate::options::Options;
use crate::storage::boxes::BoxAddress;

options! {
    /// How a release is sent.
    #[derive(Debug, Clone, Default)]
    pub struct SendOptions {
        /// Why it is sent; shown in the log and to the receiver.
        pub purpose: Option<String> = flag("purpose", "TEXT"),
        /// Where the partner's receipts arrive. By default `receipts` in the outbox.
        pub receipts: Option<BoxAddress> = flag("receipts", "BOX").under(EXCHANGE),
        /// How long a shipment may be on its way before it counts as lost, such as 6h. By default 0.
        pub transit: Duration = flag("transit", "DURATION").under(EXCHANGE),
        /// Send the whole release, whatever the partner holds.
        pub full: bool = switch("full").under(EXCHANGE),
        /// How the container is made. Its `sources` also say where the store is.
        pub pack: PackOptions = nested(),
        ;
        pub(crate) mandate: Mandate,
    }
    keys [Options::only(&[EXCHANGE])]
    reaches [PackOptions: pack, Options: pack.sources]
}

/// Who has set the terms in the options.
#[derive(Debug, Clone)]
pub(crate) enum Mandate {
    Job,
    /// A command line or a program. `jobs` are the partner's jobs in the job file.
    Typed {
        jobs: Vec<Evidence>,
    },
}

impl Default for Mandate {
    fn default() -> Self {
        Self::Typed { jobs: Vec::new() }
    }
}

impl SendOptions {
    /// Without the keys, which only reading their files can tell.
    pub(crate) fn terms(&self) -> Terms {
        let safeguards = Safeguards {
            signed: self.pack.sign.is_some(),
            encrypted: !self.pack.encrypt_to.is_empty(),
            ..Safeguards::default()
        };
        Terms {
            allowed_owners: self.pack.allow_owners.clone(),
            ..Terms::from(safeguards).with_cut(&self.pack.sources.cut)
        }
    }
}
