//! Tells IDs that a tool made up from those that a person chose.

/// Whether an ID is no more than a number or an address, and so is no name: `_403`, `_0x01de9518`,
/// `id_00012`, or `Wire_00012` on a `Wire`. Without a `kind`, any word may stand before the number.
///
/// A bare number is not, as it is often a real key.
pub(super) fn is_generated(id: &str, kind: Option<&str>) -> bool {
    if !id.ends_with(|c: char| c.is_ascii_hexdigit()) {
        return false;
    }
    if let Some(address) = id.strip_prefix('_') {
        let digits = address.strip_prefix("0x").unwrap_or(address);
        return digits.bytes().all(|byte| byte.is_ascii_hexdigit())
            && address.bytes().any(|byte| byte.is_ascii_digit());
    }
    let word = id.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_' || c == '-');
    let counter = &id[word.len()..];
    if !counter.ends_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let is_kind = match kind {
        Some(kind) => word.eq_ignore_ascii_case(kind),
        None => !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphabetic()),
    };
    word.eq_ignore_ascii_case("id") || (is_kind && counter.starts_with("_0"))
}

/// Whether the next export may give this ID to another node: it is generated, or it ends in a
/// number of its own, as `DOP_12` and `n7` do.
pub(super) fn is_counted(id: &str) -> bool {
    let word = id.trim_end_matches(|c: char| c.is_ascii_digit());
    let has_counter = word.len() < id.len() && (word.len() <= 3 || word.ends_with(['_', '.', '-']));
    (has_counter && !is_uuid(id)) || is_generated(id, None)
}

/// With or without its hyphens and braces, and after any prefix.
pub(super) fn is_uuid(id: &str) -> bool {
    let digits = id.trim_end_matches('}').bytes().rev();
    let digits = digits.filter(|&byte| byte != b'-');
    digits.take_while(u8::is_ascii_hexdigit).count() >= 32
}
