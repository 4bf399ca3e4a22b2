//! What a scan writes into a catalog of its own accord, and so says nothing about a document.

pub(super) const FOLDER_CLASS: &str = "folder";

pub(super) fn is_content_label(label: &str) -> bool {
    label.starts_with("blake3-")
}
