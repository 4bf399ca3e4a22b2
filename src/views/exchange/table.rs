//! Lists as a table, and as JSON.

use std::io::{self, Write};

use serde_json::json;

use crate::base::text::printable;

pub(crate) fn write_json(
    out: &mut dyn Write,
    key: &str,
    items: impl serde::Serialize,
) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, &json!({ "format": 1, key: items }))?;
    writeln!(out)
}

/// Rows under their headings, in columns as wide as they need to be.
pub(crate) fn write_table<const N: usize>(
    out: &mut dyn Write,
    headings: [&str; N],
    rows: Vec<[String; N]>,
) -> io::Result<()> {
    let rows = [headings.map(str::to_owned)].into_iter().chain(rows);
    let rows: Vec<_> = rows
        .map(|row| row.map(|cell| printable(&cell).into_owned()))
        .collect();
    let widths: [_; N] = std::array::from_fn(|at| {
        rows.iter()
            .map(|row| row[at].chars().count())
            .max()
            .unwrap_or(0)
    });
    rows.iter().try_for_each(|row| {
        let cells: Vec<_> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}"))
            .collect();
        writeln!(out, "{}", cells.join("  ").trim_end())
    })
}
