//! All tests that use the library from outside, or start the program. One binary links once.

mod common;
mod compact;
mod content;
mod docs;
mod exchange;
mod field_formats;
mod inspect;
mod loose;
mod merge;
mod metadata;
mod nights;
mod power;
mod routines;
mod store;
mod structure;
mod sync;
mod systems;
