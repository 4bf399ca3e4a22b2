//! What the steps of one send have in common.

use super::options::SendOptions;
use super::shared::SendCache;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::lock::Lock;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::exchange::terms::Terms;
use crate::storage::boxes::{Backend, BoxAddress};
use crate::storage::source::Release;
use crate::storage::trust::Protection;
use crate::store::{Access, Store};
use crate::views::Sent;

/// The keys, the boxes and the store, with the partner locked.
pub(super) struct Sender<'a> {
    pub partner: &'a Partner,
    pub options: &'a SendOptions,
    pub protection: Protection,
    pub address: BoxAddress,
    pub outbox: Box<dyn Backend>,
    pub receipts: BoxAddress,
    pub store: Store,
    _lock: Option<Lock>,
    pub shared: &'a mut SendCache,
    /// The last shipment and its release, which were read while the source was.
    pub likely_base: Option<(LogEntry, Release)>,
    pub terms: Terms,
    /// A pending shipment that is not delivered. The next one is full, and takes its place.
    pub given_up: Option<LogEntry>,
    pub sent: Sent,
}

impl<'a> Sender<'a> {
    pub fn open(
        partner: &'a Partner,
        outbox: &BoxAddress,
        options: &'a SendOptions,
        shared: &'a mut SendCache,
    ) -> Result<Self> {
        let pack = &options.pack;
        let protection = pack.protection()?;
        let receipts = options
            .receipts
            .clone()
            .unwrap_or_else(|| outbox.receipts())
            .absolute()?;
        let address = outbox.absolute()?;
        let outbox = outbox.open(&pack.sources)?;
        let store = Store::open(
            &pack.sources,
            if pack.dry_run {
                Access::DryRun
            } else {
                Access::Create
            },
        )?;
        let _lock = match pack.dry_run {
            true => None,
            false => store.lock(partner, Direction::Sent)?,
        };
        let terms = Terms {
            keys: protection.key_ids(),
            ..options.terms()
        };
        Ok(Self {
            partner,
            options,
            address,
            terms,
            protection,
            outbox,
            receipts,
            store,
            _lock,
            shared,
            likely_base: None,
            given_up: None,
            sent: Sent::default(),
        })
    }

    /// Fails on what stops the run, and keeps the warnings.
    pub fn judge(&mut self, findings: Vec<Finding>) -> Result<()> {
        let warnings = self.options.pack.sources.judge(findings)?;
        self.sent.warnings.extend(warnings);
        Ok(())
    }

    /// As [`judge`](Self::judge), for what is not the sender's fault. A strict run goes on after these.
    pub fn note(&mut self, findings: Vec<Finding>) -> Result<()> {
        let warnings = self.options.pack.sources.for_target().judge(findings)?;
        self.sent.warnings.extend(warnings);
        Ok(())
    }
}
