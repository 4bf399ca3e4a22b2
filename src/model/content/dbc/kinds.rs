//! The kinds of nodes and fields that both the reader and the rules name.

pub(crate) const MESSAGE: &str = "message";
pub(crate) const SIGNAL: &str = "signal";
pub(crate) const NODE: &str = "node";
pub(crate) const VARIABLE: &str = "variable";
/// With a name it is a definition, and with a label a value.
pub(crate) const ATTRIBUTE: &str = "attribute";

pub(crate) const ID: &str = "id";
pub(crate) const LENGTH: &str = "length";
pub(crate) const START_BIT: &str = "start bit";
pub(crate) const BYTE_ORDER: &str = "byte order";
pub(crate) const SIGN: &str = "sign";
pub(crate) const VALUE_TYPE: &str = "value type";
pub(crate) const FACTOR: &str = "factor";
pub(crate) const OFFSET: &str = "offset";
pub(crate) const MINIMUM: &str = "minimum";
pub(crate) const MAXIMUM: &str = "maximum";
pub(crate) const RECEIVERS: &str = "receivers";
pub(crate) const MULTIPLEXING: &str = "multiplexing";
pub(crate) const MULTIPLEXED_BY: &str = "multiplexed by";
/// The text for a number, which is its label.
pub(crate) const VALUE: &str = "value";
pub(crate) const TYPE: &str = "type";
pub(crate) const DEFAULT: &str = "default";
/// The list of keywords after `NS_`.
pub(crate) const SYMBOLS: &str = "symbols";
/// What the statements call a node that has a long name.
pub(crate) const SHORT_NAME: &str = "short name";
/// A value that a later statement replaces.
pub(crate) const OVERRIDDEN: &str = "overridden";

/// A value of [`BYTE_ORDER`].
pub(crate) const BIG_ENDIAN: &str = "big-endian";
/// Editors keep the signals that are in no message under this name.
pub(crate) const UNSENT_MESSAGE: &str = "VECTOR__INDEPENDENT_SIG_MSG";
