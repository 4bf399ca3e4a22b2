//! How each dialect writes what a scan adds, and how to know it again.

use std::borrow::Cow;

use crate::base::hash::Digest;
use crate::base::path::RelPath;
use crate::formats::xml::{Markup, PUBLIC_ID};
use crate::model::catalog::label::{
    ContentLabel, FILE_CLASS, FOLDER_CLASS, NAME_HEX_DIGITS, NO_DATE,
};
use crate::model::catalog::{Dialect, Object};
use crate::storage::source::is_uri;

/// The name of the root's group, which no other folder can have.
const ROOT_NAME: &str = ".";
const LONGEST_SHORT_NAME: usize = 128;

pub(super) fn is_folder(object: Object<'_>) -> bool {
    object.catalog().dialect() == Dialect::Msr && object.class().eq_ignore_ascii_case(FOLDER_CLASS)
}

/// Whether a scan made the object, whatever version it has been given since.
pub(super) fn is_scanned(object: Object<'_>) -> bool {
    object.class().eq_ignore_ascii_case(FILE_CLASS) || ContentLabel::find(object).is_some()
}

pub(super) fn empty_catalog(dialect: Option<Dialect>) -> String {
    let root = if dialect == Some(Dialect::Odx) {
        "<CATALOG F-DTD-VERSION=\"ODX-2.2.0\">\n  <SHORT-NAME>release</SHORT-NAME>\n  <ABLOCKS>\n  </ABLOCKS>".to_owned()
    } else {
        format!("<CATALOG NAME=\"release\" PUBID=\"{PUBLIC_ID}\">")
    };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{root}\n</CATALOG>\n")
}

/// A path, written so that it is neither trimmed at its start nor taken for a URI.
pub(super) fn path_text(path: &str) -> Cow<'_, str> {
    if path.starts_with(char::is_whitespace) || is_uri(path) {
        format!("./{path}").into()
    } else {
        path.into()
    }
}

/// What ODX allows of a text as a SHORT-NAME.
pub(super) fn short_name(text: &str) -> String {
    let fit = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    text.chars().map(fit).take(LONGEST_SHORT_NAME).collect()
}

/// A SHORT-NAME for a file whose base name gives none of its own. The hash keeps apart what the spelling merges.
pub(super) fn unique_short_name(path: &RelPath, is_taken: impl Fn(&str) -> bool) -> String {
    let (mut start, mut hash) = (
        short_name(path.as_str()),
        Digest::of(path.as_str().as_bytes()),
    );
    start.truncate(LONGEST_SHORT_NAME - NAME_HEX_DIGITS - 1);
    loop {
        let name = format!("{start}_{}", &hash.hex()[..NAME_HEX_DIGITS]);
        if !is_taken(&name) {
            return name;
        }
        hash = Digest::of(&hash.0);
    }
}

pub(super) fn no_date() -> Markup {
    Markup::new("DATE").text(NO_DATE)
}

/// A group is named by its folder's path, with a `/` behind if the bare path is taken or would be trimmed.
pub(super) fn group_name(folder: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let name = if folder.is_empty() {
        ROOT_NAME.into()
    } else {
        path_text(folder)
    };
    let end = if is_taken(&name) || name.ends_with(char::is_whitespace) {
        "/"
    } else {
        ""
    };
    format!("{name}{end}")
}

/// The reverse of [`group_name`].
pub(super) fn folder_of_group(name: &str) -> &str {
    match name.trim_end_matches('/') {
        ROOT_NAME => "",
        name => name.trim_start_matches("./"),
    }
}

pub(super) fn reference(class: &str, id: &str, name: &str) -> Markup {
    let present = [("CLASS", class), ("IDREF", id)]
        .into_iter()
        .filter(|(_, value)| !value.is_empty());
    present
        .fold(Markup::new("AREF"), |aref, (key, value)| {
            aref.attribute(key, value)
        })
        .text(name)
}

fn msr_block(class: &str, name: &str, label: &str) -> Markup {
    Markup::new("ABLOCK")
        .attribute("CLASS", class)
        .attribute("NAME", name)
        .attribute("LABEL", label)
}

pub(super) fn group(name: &str, label: &str, members: Vec<Markup>) -> Markup {
    msr_block(FOLDER_CLASS, name, label).children(members)
}

pub(super) fn file_object(dialect: Dialect, name: &str, label: &str, path: &RelPath) -> Markup {
    let leaf = |element, text: &str| Markup::new(element).text(text);
    let (block, file) = (
        Markup::new("ABLOCK"),
        leaf("FILE", &path_text(path.as_str())),
    );
    let (block, class, file) = match dialect {
        Dialect::Msr => return msr_block(FILE_CLASS, name, label).child(file),
        // As the exporters of complete packages write it.
        Dialect::Odx => (
            block.attribute("UPD", "UNCHANGED"),
            None,
            file.attribute("MIME-TYPE", &media_type(path)),
        ),
        Dialect::Asam => (block, Some(leaf("CATEGORY", FILE_CLASS)), file),
    };
    let revision = Markup::new("DOC-REVISION")
        .child(leaf("REVISION-LABEL", label))
        .children((dialect == Dialect::Odx).then(no_date));
    let version = ["DOC-REVISIONS", "ADMIN-DATA"]
        .into_iter()
        .fold(revision, |inner, name| Markup::new(name).child(inner));
    block
        .child(leaf("SHORT-NAME", name))
        .children(class)
        .child(version)
        .child(Markup::new("FILES").child(file))
}

fn media_type(path: &RelPath) -> String {
    match path.file_name().to_ascii_lowercase().rsplit_once('.') {
        Some((_, extension)) if extension.starts_with("odx") => {
            format!("application/x-asam.odx.{extension}")
        }
        _ => "application/octet-stream".to_owned(),
    }
}
