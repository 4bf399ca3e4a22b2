//! A delta, ready to be written in any of its forms.

use std::io::{self, Write};

use super::estimate::Estimate;
use super::hints::Hints;
use super::machine::{write_csv, write_json};
use super::patch::write_patch;
use super::tree::{write_summary, write_tree};
use crate::base::error::Result;
use crate::views::diff::Diff;
use crate::views::style::TextStyle;

/// What a [`Preview`] shows. Start from [`PreviewOptions::default`] and set what you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PreviewOptions {
    /// The most rows of the tree; `None` shows all. The default is 500.
    pub most_rows: Option<usize>,
    /// Adds unified diffs of the files to the text.
    pub patch: bool,
    /// Sizes to add to the text and the JSON.
    pub estimate: Option<Estimate>,
}

impl Default for PreviewOptions {
    fn default() -> Self {
        Self {
            most_rows: Some(500),
            patch: false,
            estimate: None,
        }
    }
}

/// A [`Diff`] as the command shows it.
#[derive(Debug)]
pub struct Preview<'a> {
    diff: &'a Diff,
    hints: Hints,
    options: PreviewOptions,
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
        })
    }

    /// Writes the count of each status, and what is shipped beside the whole.
    pub fn write_summary(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        write_summary(out, self, style)
    }
}

impl Preview<'_> {
    /// Writes the tree of what differs, and the summary.
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        let Self {
            diff,
            hints,
            options,
        } = self;
        write_tree(
            out,
            diff,
            hints,
            style,
            options.most_rows.unwrap_or(usize::MAX),
        )?;
        write_summary(out, diff, style)?;
        if let Some(estimate) = options.estimate {
            writeln!(out, "Container: {estimate}.")?;
        }
        if options.patch && !diff.is_empty() {
            writeln!(out)?;
            write_patch(out, diff, style)?;
        }
        Ok(())
    }

    /// Writes every object as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write_json(out, self.diff, &self.hints, self.options.estimate)
    }

    /// Writes one row of CSV for each file of each object.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_csv(out, self.diff, &self.hints)
    }
}
