//! A delta, ready to be written in any of its forms.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::contents::Contents;
use super::details::Details;
use super::hints::Hints;
use super::inside::ContentDetail;
use super::machine::{RowFacts, write_csv, write_json};
use super::markdown::write_markdown;
use super::patch::write_patch;
use super::tree::{write_lines, write_summary, write_tree};
use super::two_files::two_file_lines;
use crate::base::error::Result;
use crate::base::keys::options;
use crate::base::text::printable;
use crate::diff::{ChangedFile, Diff, Estimate};
use crate::model::content::{BreakingChanges, ContentDiff};
use crate::views::style::TextStyle;

options! {
    /// What a [`Preview`] shows.
    #[derive(Debug, Clone)]
    pub struct PreviewOptions {
        /// The most rows of the tree; `None` shows all. The default is 500.
        pub most_rows: Option<usize>,
        /// Adds unified diffs of the files to the text.
        pub patch: bool,
        /// Sizes to add to the text and the JSON.
        pub estimate: Option<Estimate>,
        /// How much is said about what changed inside the files and the catalog.
        pub content: ContentDetail,
        /// The most bytes that [`ContentDetail::Brief`] reads and inflates, old and new files together.
        /// The default is 64 MiB. Two single files are read whatever their size.
        pub content_budget_bytes: u64,
    }
}

impl Default for PreviewOptions {
    fn default() -> Self {
        Self {
            most_rows: Some(500),
            patch: false,
            estimate: None,
            content: ContentDetail::default(),
            content_budget_bytes: 64 << 20,
        }
    }
}

/// A [`Diff`] as the command shows it.
#[derive(Debug)]
pub struct Preview<'a> {
    diff: &'a Diff,
    hints: Hints,
    options: PreviewOptions,
    /// Found when they are first needed, as JSON and CSV may do without.
    contents: OnceLock<Contents>,
    is_abridged: AtomicBool,
}

impl Diff {
    /// Reads the edited files, to say more about them.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let diff = catsync::diff("testdata/v1", "testdata/v2", &Default::default())?;
    /// let mut text = Vec::new();
    /// diff.preview(&Default::default())?.write_text(&mut text, catsync::TextStyle::PLAIN)?;
    /// assert!(String::from_utf8(text)?.contains("CHANGED   coolant_ecu"));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// If one of them can no longer be read.
    pub fn preview(&self, options: &PreviewOptions) -> Result<Preview<'_>> {
        Ok(Preview {
            diff: self,
            hints: Hints::find(self)?,
            options: options.clone(),
            contents: OnceLock::new(),
            is_abridged: AtomicBool::new(false),
        })
    }

    /// Writes the count of each status, and what is shipped beside the whole.
    pub fn write_summary(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        write_summary(out, self, style)
    }
}

impl Preview<'_> {
    /// What changed inside a file of this preview's [`Diff`]. None unless the file was edited, and
    /// under [`ContentDetail::None`].
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// use catsync::{ChangeType, ContentDetail, PreviewOptions};
    ///
    /// let diff = catsync::diff("testdata/ecu/old", "testdata/ecu/new", &Default::default())?;
    /// let mut options = PreviewOptions::default();
    /// options.content = ContentDetail::Full;
    /// let preview = diff.preview(&options)?;
    ///
    /// let files = diff.objects().flat_map(|object| object.files());
    /// let mut changes = files.filter_map(|file| preview.content(file)).flat_map(|it| &it.changes);
    /// let renamed = changes.find(|it| it.change == ChangeType::Renamed).unwrap();
    /// assert_eq!(renamed.kind, "DIAG-SERVICE");
    /// assert_eq!(renamed.new.as_deref(), Some("read_status"));
    /// # Ok(())
    /// # }
    /// ```
    pub fn content(&self, file: ChangedFile<'_>) -> Option<&ContentDiff> {
        std::ptr::eq(file.diff, self.diff).then(|| self.contents().of(self.diff, file.pair))?
    }

    /// What changed in the catalog itself. None without a reference, and under [`ContentDetail::None`].
    pub fn catalog_content(&self) -> Option<&ContentDiff> {
        Some(&self.contents().catalog.as_ref()?.content)
    }

    /// As [`Diff::breaking_changes`], but what this preview has compared is not read again.
    ///
    /// # Errors
    ///
    /// If the run is cancelled.
    pub fn breaking_changes(&self) -> Result<BreakingChanges> {
        match self.contents.get() {
            Some(contents) => contents.breaking_changes(self.diff),
            None => self.diff.breaking_changes(),
        }
    }

    /// Whether the text or Markdown that was last written left out changes that [`ContentDetail::Full`] lists.
    pub fn is_abridged(&self) -> bool {
        self.is_abridged.load(Ordering::Relaxed)
    }

    /// Writes the tree of what differs, and the summary; for two single files, just their changes.
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        let Self {
            diff,
            hints,
            options,
            ..
        } = self;
        if diff.is_of_two_files() {
            self.with_details(|details, _| {
                write_lines(out, &two_file_lines(diff, hints, details), "", style)
            })?;
        } else {
            self.with_details(|details, limit| {
                write_tree(out, diff, hints, details, style, limit)
            })?;
            write_summary(out, diff, style)?;
        }
        if let Some(words) = self.contents().breaks_in_words(diff) {
            writeln!(out, "{}", printable(&words))?;
        }
        if let Some(estimate) = options.estimate {
            writeln!(out, "Container: {estimate}.")?;
        }
        if options.patch && !diff.is_empty() {
            writeln!(out)?;
            write_patch(out, diff, style)?;
        }
        self.check_cancelled()
    }

    /// Writes release notes in Markdown, for a merge request or a mail.
    pub fn write_markdown(&self, out: &mut dyn Write) -> io::Result<()> {
        self.with_details(|details, limit| {
            write_markdown(out, self.diff, &self.hints, details, limit)
        })?;
        self.options
            .estimate
            .map_or(Ok(()), |it| writeln!(out, "\nContainer: {it}."))
    }

    /// Writes every object as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write_json(out, self.facts()?, self.options.estimate)?;
        self.check_cancelled()
    }

    /// Writes one row of CSV for each file of each object; under [`ContentDetail::Full`], for each change in it.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_csv(out, self.facts()?)?;
        self.check_cancelled()
    }

    fn contents(&self) -> &Contents {
        self.contents.get_or_init(|| match self.options.content {
            ContentDetail::None => Contents::default(),
            ContentDetail::Brief if !self.diff.is_of_two_files() => {
                Contents::find(self.diff, self.options.content_budget_bytes)
            }
            ContentDetail::Brief | ContentDetail::Full => Contents::find(self.diff, u64::MAX),
        })
    }

    /// Once the run is cancelled no more files are compared, so what was found must not pass for complete.
    fn check_cancelled(&self) -> io::Result<()> {
        self.diff.meter.check().map_err(io::Error::other)
    }

    fn facts(&self) -> io::Result<RowFacts<'_>> {
        let contents = (self.options.content == ContentDetail::Full).then(|| self.contents());
        self.check_cancelled()?;
        Ok(RowFacts {
            diff: self.diff,
            hints: &self.hints,
            contents,
        })
    }

    /// `write` also gets the most rows.
    fn with_details(
        &self,
        write: impl FnOnce(&Details<'_>, usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let details = Details::new(self.diff, self.contents(), self.options.content);
        self.check_cancelled()?;
        write(&details, self.options.most_rows.unwrap_or(usize::MAX))?;
        self.is_abridged
            .store(details.is_abridged(), Ordering::Relaxed);
        self.check_cancelled()
    }
}
