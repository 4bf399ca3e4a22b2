//! Findings as text, each with the line that it is about.

use std::io::{self, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use foldhash::HashMap;

use super::style::TextStyle;
use crate::base::finding::Finding;
use crate::base::text::printable;
use crate::formats::xml::Decoded;

/// Further findings with the same code take one line each.
const MOST_EXCERPTS_OF_A_KIND: usize = 20;
/// A catalog may be one line, so each of an excerpt's three parts is cut to this.
const PART_BYTES: usize = 100;

pub(crate) fn write_findings(
    out: &mut dyn Write,
    findings: &[Finding],
    text: Option<&Decoded>,
    style: TextStyle,
) -> io::Result<()> {
    let renderer = if style.colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let mut counts = HashMap::<_, usize>::default();
    for finding in findings {
        let finding = &style.hinted(finding);
        let (level, word) = if finding.is_error() {
            (Level::ERROR, "error")
        } else {
            (Level::WARNING, "warning")
        };
        let count = counts.entry(finding.code).or_default();
        *count += 1;
        if *count > MOST_EXCERPTS_OF_A_KIND {
            writeln!(out, "{word}: {}", printable(&finding.to_string()))?;
            continue;
        }
        let title = level
            .primary_title(printable(&finding.message))
            .id(finding.code.as_str());
        let (group, file) = (Group::with_title(title), printable(&finding.file));
        let text = text.filter(|text| text.file() == finding.file);
        let (Some(text), Some(span), Some(line), Some(column)) =
            (text, finding.span.clone(), finding.line, finding.column)
        else {
            let mut origin = Origin::path(file);
            if let Some((line, column)) = finding.line.zip(finding.column) {
                origin = origin.line(line as usize).char_column(column as usize);
            }
            writeln!(out, "{}\n", renderer.render(&[group.element(origin)]))?;
            continue;
        };
        let (shown, marked) = excerpt(text.text(), span);
        let place = |column: usize| format!("{file}:{line}:{column}\n");
        let shown_place = place(shown[..marked.start].chars().count() + 1);
        let snippet = Snippet::source(shown)
            .line_start(line as usize)
            .path(&*file);
        let rendered = renderer
            .render(&[group.element(snippet.annotation(AnnotationKind::Primary.span(marked)))]);
        // The renderer counts columns in the excerpt, which is cut and escaped.
        writeln!(
            out,
            "{}\n",
            rendered.replacen(&shown_place, &place(column as usize), 1)
        )?;
    }
    Ok(())
}

/// The first line of a span, safe for a terminal, and where the span lies in it.
fn excerpt(text: &str, span: Range<usize>) -> (String, Range<usize>) {
    let is_line_end = |c| c == '\n' || c == '\r';
    let forward = |start: usize, end: usize| {
        let part = &text[start..text.floor_char_boundary(end.min(start + PART_BYTES))];
        part.split(is_line_end).next().unwrap_or("")
    };
    let start = text.floor_char_boundary(span.start);
    let before = &text[text.ceil_char_boundary(start.saturating_sub(PART_BYTES))..start];
    let before = before
        .rsplit(is_line_end)
        .next()
        .unwrap_or("")
        .trim_start_matches('\u{feff}');
    let marked = forward(start, span.end.max(start));
    let behind = forward(start + marked.len(), text.len());
    let [before, marked, behind] =
        [before, marked, behind].map(|part| printable(&part.replace('\t', "    ")).into_owned());
    (
        format!("{before}{marked}{behind}"),
        before.len()..before.len() + marked.len(),
    )
}
