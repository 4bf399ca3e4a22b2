//! The rules of an unattended exchange: numbered shipments one way, and receipts the other.
//!
//! [`basis`] is the sender's decision, and [`route`] the receiver's. [`terms`] and [`withheld`] keep
//! one partner's data from another.

pub(crate) mod basis;
pub(crate) mod brake;
pub(crate) mod entry;
pub(crate) mod envelope;
pub(crate) mod name;
pub(crate) mod receipt;
pub(crate) mod route;
pub(crate) mod standing;
pub(crate) mod terms;
pub(crate) mod withheld;
