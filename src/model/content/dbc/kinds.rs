//! The kinds of nodes and fields that both the reader and the rules name.

pub(super) const MESSAGE: &str = "message";
pub(super) const SIGNAL: &str = "signal";
pub(super) const NODE: &str = "node";
pub(super) const VARIABLE: &str = "variable";
/// With a name it is a definition, and with a label a value.
pub(super) const ATTRIBUTE: &str = "attribute";

pub(super) const ID: &str = "id";
pub(super) const LENGTH: &str = "length";
pub(super) const START_BIT: &str = "start bit";
pub(super) const BYTE_ORDER: &str = "byte order";
pub(super) const SIGN: &str = "sign";
pub(super) const VALUE_TYPE: &str = "value type";
pub(super) const FACTOR: &str = "factor";
pub(super) const OFFSET: &str = "offset";
pub(super) const MINIMUM: &str = "minimum";
pub(super) const MAXIMUM: &str = "maximum";
pub(super) const RECEIVERS: &str = "receivers";
pub(super) const MULTIPLEXING: &str = "multiplexing";
pub(super) const MULTIPLEXED_BY: &str = "multiplexed by";
/// The text for a number, which is its label.
pub(super) const VALUE: &str = "value";
pub(super) const TYPE: &str = "type";
pub(super) const DEFAULT: &str = "default";
/// The list of keywords after `NS_`.
pub(super) const SYMBOLS: &str = "symbols";
/// What the statements call a node that has a long name.
pub(super) const SHORT_NAME: &str = "short name";
/// A value that a later statement replaces.
pub(super) const OVERRIDDEN: &str = "overridden";

/// A value of [`BYTE_ORDER`].
pub(super) const BIG_ENDIAN: &str = "big-endian";
