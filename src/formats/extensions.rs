//! The usual names of the formats that catsync reads. A file's content alone decides how it is
//! compared; its name serves where the content is not at hand.

/// In lower case. A `*` stands for any rest.
pub(crate) const ENGINEERING_EXTENSIONS: [&str; 19] = [
    "a2l", "arxml", "cdd", "dbc", "dcm", "fmu", "hex", "ihex", "ihx", "kbl", "mot", "odx", "odx-*",
    "pdx", "s19", "s28", "s37", "srec", "vec",
];

/// Formats that are read too, and that may hold anything.
pub(crate) const GENERAL_EXTENSIONS: [&str; 2] = ["xml", "zip"];

pub(crate) fn has_engineering_extension(path: &str) -> bool {
    let Some((_, extension)) = path.rsplit_once('.') else {
        return false;
    };
    let extension = extension.to_ascii_lowercase();
    ENGINEERING_EXTENSIONS
        .iter()
        .any(|known| match known.strip_suffix('*') {
            Some(start) => extension.starts_with(start) && !extension.contains('/'),
            None => extension == *known,
        })
}
