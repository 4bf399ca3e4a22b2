//! diff, pack and apply, as their users meet them.

mod apply;
mod compact;
mod damage;
mod field_cases;
mod foreign;
mod frozen;
mod pack;
mod peers;
mod preview;
mod properties;
mod safety;
mod slips;
mod status;
mod zip_cases;
