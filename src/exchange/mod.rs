//! Unattended exchange: numbered shipments one way, receipts the other, and a store that remembers.
//!
//! [`basis`] and [`route`] are the protocol, and do no I/O. [`mod@send`] and [`mod@receive`] carry
//! their decisions out.

mod basis;
mod boxes;
mod envelope;
mod import;
mod name;
mod position;
mod receipt;
mod receive;
mod route;
mod send;
mod status;
pub(crate) mod store;
mod versioned;

pub(crate) use basis::Reason;
pub(crate) use boxes::{BoxAccess, BoxAddress};
pub(crate) use import::import;
pub(crate) use name::Partner;
pub(crate) use receive::{ReceiveOptions, Trouble, receive};
pub(crate) use send::{SendOptions, send};
pub(crate) use status::{Standing, State, collect_receipts, standing};

pub(crate) mod code {
    use crate::finding::Code;

    pub const BAD_RECEIPT: Code = Code("bad-receipt");
    pub const DAMAGED_TARGET: Code = Code("damaged-target");
    pub const GAP: Code = Code("gap");
    #[cfg(feature = "s3")]
    pub const NO_CREDENTIALS: Code = Code("no-credentials");
    pub const NO_RECEIPT: Code = Code("no-receipt");
    pub const NOT_STORED: Code = Code("not-stored");
    pub const NUMBER_REUSED: Code = Code("number-reused");
    pub const NUMBER_TAKEN: Code = Code("number-taken");
    pub const PARTNER_PROBLEM: Code = Code("partner-problem");
    pub const REISSUED_VERSION: Code = Code("reissued-version");
    pub const SKIPPED_SHIPMENT: Code = Code("skipped-shipment");
    pub const STORE_DAMAGED: Code = Code("store-damaged");
    pub const WRONG_PARTNER: Code = Code("wrong-partner");
}
