//! Which heading a line of text stands under: `Frames / MotorStatus: 33, Motor, 2` in an LDF.
//!
//! A heading is a line that is indented less, a `[section]`, or a heading of Markdown.
//! In an LDF the braces count, whatever the indentation.

/// So many of the innermost headings are named, each with so many characters.
const MOST_HEADINGS: usize = 3;
const MOST_CHARS: usize = 60;
/// The level of a line without indentation. Sections and the headings of Markdown lie below it.
const TEXT_LEVEL: usize = 8;

/// Reads each line once, so it must be asked in their order.
pub(super) struct Headings<'t> {
    lines: &'t [&'t str],
    read_lines: usize,
    /// The open braces, in an LDF.
    braces: Option<usize>,
    /// With their levels, which rise.
    open: Vec<(usize, &'t str)>,
}

impl<'t> Headings<'t> {
    pub fn new(lines: &'t [&'t str]) -> Self {
        let is_ldf = (lines.iter().take(200))
            .any(|line| line.trim_start().starts_with("LIN_description_file"));
        Self {
            lines,
            read_lines: 0,
            braces: is_ldf.then_some(0),
            open: Vec::new(),
        }
    }

    /// What stands above the first line of a run that has any words.
    pub fn above(&mut self, run: std::ops::Range<usize>) -> Option<String> {
        let first = run.clone().find(|&at| has_words(self.lines[at]));
        let at = first.unwrap_or(run.start);
        while self.read_lines < at {
            self.read_line();
        }
        let level = self.level(at);
        let above = &self.open[..self.open.partition_point(|heading| heading.0 < level)];
        let innermost = &above[above.len().saturating_sub(MOST_HEADINGS)..];
        let names = innermost.iter().map(|(_, text)| shortened(text));
        names.reduce(|all, name| all + " / " + &name)
    }

    fn read_line(&mut self) {
        let (line, level) = (self.lines[self.read_lines], self.level(self.read_lines));
        self.read_lines += 1;
        let mut text = line;
        if let Some(braces) = &mut self.braces {
            text = line.split("//").next().unwrap_or(line);
            *braces =
                (*braces + text.matches('{').count()).saturating_sub(text.matches('}').count());
        }
        if has_words(text) {
            self.open
                .truncate(self.open.partition_point(|heading| heading.0 < level));
            self.open
                .push((level, text.trim().trim_end_matches(['{', ':', ' ', '\t'])));
        }
    }

    /// `at` is the next line to be read.
    fn level(&self, at: usize) -> usize {
        if let Some(braces) = self.braces {
            return braces;
        }
        let line = self.lines[at];
        let marks = line.len() - line.trim_start_matches('#').len();
        // A comment of a script starts with one `#` too, but its code follows at once.
        let stands_apart = marks > 1
            || self
                .lines
                .get(at + 1)
                .is_none_or(|next| next.trim().is_empty());
        if (1..TEXT_LEVEL).contains(&marks) && line[marks..].starts_with(' ') && stands_apart {
            return marks;
        }
        if line.starts_with('[') && line.trim_end().ends_with(']') {
            return 0;
        }
        let indentation = line.bytes().map_while(|byte| match byte {
            b' ' => Some(1),
            b'\t' => Some(4),
            _ => None,
        });
        TEXT_LEVEL + indentation.sum::<usize>()
    }
}

fn has_words(line: &str) -> bool {
    line.contains(char::is_alphanumeric)
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(MOST_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
