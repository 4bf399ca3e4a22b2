//! Files, folders and ZIPs without a catalog; plain folders in jobs; catsync inside git.

mod git;
mod moves;
mod notes;
mod paths;
mod scanning;
mod sources;

use catsync::{Code, Diff, Error, Options, PreviewOptions, Status, TextStyle};

use crate::common::{Files, Scratch};

/// A CAN database whose only signal starts at this bit.
fn dbc(start_bit: u32) -> String {
    format!(
        "VERSION \"\"\n\nBS_:\n\nBU_: Pump Dash\n\nBO_ 7 Status: 8 Pump\n SG_ Flow : {start_bit}|8@1+ (1,0) [0|0] \"\" Dash\n"
    )
}

fn files(texts: &[(&str, &str)]) -> Files {
    texts
        .iter()
        .map(|&(path, text)| (path.into(), text.into()))
        .collect()
}

fn diff_with(s: &Scratch, old: &str, new: &str, options: &Options) -> Result<Diff, Error> {
    catsync::diff(s.path(old), s.path(new), options)
}

#[track_caller]
fn diff(s: &Scratch, old: &str, new: &str) -> Diff {
    diff_with(s, old, new, &Options::default()).unwrap()
}

fn scan(s: &Scratch, folder: &str) {
    catsync::scan(s.path(folder), &Default::default()).unwrap();
}

/// `STATUS path` for each file whose object is not UNCHANGED, sorted by path.
fn differences(diff: &Diff) -> Vec<String> {
    let changed = diff.objects().filter(|it| it.status() != Status::Unchanged);
    let mut rows =
        Vec::from_iter(changed.flat_map(|it| it.paths().map(move |path| (path, it.status()))));
    rows.sort();
    rows.iter()
        .map(|(path, status)| format!("{status} {path}"))
        .collect()
}

fn text(diff: &Diff) -> String {
    let (preview, mut text) = (
        diff.preview(&PreviewOptions::default()).unwrap(),
        Vec::new(),
    );
    preview.write_text(&mut text, TextStyle::PLAIN).unwrap();
    String::from_utf8(text).unwrap()
}

fn markdown(diff: &Diff, options: &PreviewOptions) -> String {
    let mut text = Vec::new();
    diff.preview(options)
        .unwrap()
        .write_markdown(&mut text)
        .unwrap();
    String::from_utf8(text).unwrap()
}

fn codes(diff: &Diff) -> Vec<Code> {
    diff.warnings().iter().map(|it| it.code).collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, code: Code) {
    let error = outcome.unwrap_err();
    assert!(error.has_code(code), "{error}");
}
