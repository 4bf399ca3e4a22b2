//! Reads a job file whole, so that a slip anywhere in it runs nothing.

use std::path::{Path, PathBuf};

use toml::de::DeTable;

use super::job::Job;
use super::keys;
use super::options::RunOptions;
use super::table::{JobTable, fault};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::limits::Limit;
use crate::formats::xml::Decoded;

const FILE_SIZE: Limit = Limit::bytes("job file size", 16 << 20);

/// A job file whose syntax is sound.
pub(super) struct ParsedJobs {
    /// The store at its top.
    pub store: Option<PathBuf>,
    /// In the order of the file.
    pub jobs: Vec<Job>,
    pub findings: Vec<Finding>,
}

/// The jobs to run, and the warnings of the file.
pub(super) fn read(path: &Path, options: &RunOptions) -> Result<(Vec<Job>, Vec<Finding>)> {
    let ParsedJobs { jobs, findings, .. } = parse(path, options)?;
    let warnings = options.sources.judge(findings)?;
    if jobs.is_empty() {
        let cause = "this file has no job; one begins with [send.NAME] or [receive.NAME]";
        return Err(Finding::error(Code::USAGE, path.display(), cause).into());
    }
    Ok((jobs, warnings))
}

pub(super) fn parse(path: &Path, options: &RunOptions) -> Result<ParsedJobs> {
    let text = &Decoded::new(path.display().to_string(), FILE_SIZE.read_file(path)?)?;
    let guessed = text.guess_warning().map(|warning| Finding {
        message: "the file is neither UTF-8 nor UTF-16, so it is read as Windows-1252, and its paths may come out wrong; save it as UTF-8".into(),
        ..warning
    });
    // Old Macs end lines with CR alone. Both edits keep every place in the text.
    let plain = text.text().replacen(
        '\u{feff}',
        "   ",
        usize::from(text.text().starts_with('\u{feff}')),
    );
    let plain = if plain.contains('\n') {
        plain
    } else {
        plain.replace('\r', "\n")
    };
    let top = DeTable::parse(&plain).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let line = plain.get(..span.start).and_then(|before| before.lines().last());
        let cause = match line.is_some_and(|line| line.contains('"') && line.contains('\\')) {
            true => "a backslash in double quotes begins an escape; write a path with backslashes in single quotes",
            false => error.message(),
        };
        fault(text, span, cause.to_owned())
    })?;
    let (folder, mut findings, mut jobs) = (
        path.parent().unwrap_or(Path::new("")),
        Vec::new(),
        Vec::new(),
    );
    let mut table = JobTable {
        text,
        folder,
        entries: top.get_ref(),
        span: 0..0,
        findings: &mut findings,
    };
    table.refuse_unknown(&["receive", "send", "store"]);
    let mut options = options.clone();
    options.sources.store = table.one("store").or(options.sources.store);
    for kind in ["send", "receive"] {
        let Some(all) = top.get_ref().get(kind) else {
            continue;
        };
        let misplaced = |span| {
            fault(
                text,
                span,
                format!("a job begins with a heading such as [{kind}.NAME]"),
            )
        };
        findings.extend(
            all.get_ref()
                .as_table()
                .is_none()
                .then(|| misplaced(all.span())),
        );
        for (name, job) in all.get_ref().as_table().into_iter().flatten() {
            let Some(entries) = job.get_ref().as_table() else {
                findings.push(misplaced(name.span()));
                continue;
            };
            let mut table = JobTable {
                text,
                folder,
                entries,
                span: name.span(),
                findings: &mut findings,
            };
            let task = if kind == "send" {
                keys::send(&mut table, name.get_ref(), &options)
            } else {
                keys::receive(&mut table, &options)
            };
            let is_twin =
                |(_, job): &&(_, Job)| task.as_ref().is_some_and(|it| it.is_twin_of(&job.task));
            if let Some((_, twin)) = jobs.iter().find(is_twin) {
                let cause = format!(
                    "the job {} serves the same partner, so each would undo what the other sent",
                    twin.name
                );
                findings.push(fault(text, name.span(), cause));
            }
            jobs.extend(task.map(|task| {
                (
                    name.span().start,
                    Job {
                        name: name.get_ref().to_string(),
                        task,
                        read: Default::default(),
                    },
                )
            }));
        }
    }
    findings.extend(guessed);
    findings.sort_by_key(|finding| (finding.line, finding.column));
    jobs.sort_by_key(|&(start, _)| start);
    Ok(ParsedJobs {
        store: options.sources.store,
        jobs: jobs.into_iter().map(|(_, job)| job).collect(),
        findings,
    })
}
