//! ZIP files, XML and key files as other tools write them, and what other tools make of ours.

mod accepted;
mod archives;
mod catalogs;
mod marks;
mod raw_zip;
mod signers;

use crate::common::Scratch;

impl Scratch {
    /// `LINE CODE` for each finding of `check`.
    fn findings(&self, source: &str) -> Vec<String> {
        let report = self.run(&["check", source, "--format", "json"]).json();
        let findings = report["findings"].as_array().unwrap().iter();
        findings
            .map(|found| format!("{} {}", found["line"], found["code"].as_str().unwrap()))
            .collect()
    }
}

/// A catalog with one object for each path.
fn listing(paths: &[&str]) -> String {
    let object = |(number, path)| {
        crate::common::module(&format!("o{number}"), "1").with_files(&[(path, "")])
    };
    crate::common::catalog(&Vec::from_iter(
        paths.iter().copied().enumerate().map(object),
    ))
}
