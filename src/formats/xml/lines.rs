//! Line and column of a byte offset, at a cost that does not grow with the length of a line.

const STRIDE: usize = 512;

/// A place in a text; both numbers count from 1, and the column counts characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct TextPosition {
    pub line: u32,
    pub column: u32,
}

/// The position at every [`STRIDE`]th byte.
#[derive(Debug)]
pub(super) struct LineIndex(Vec<TextPosition>);

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let column = if text.starts_with('\u{feff}') { 0 } else { 1 };
        let mut marks = vec![TextPosition { line: 1, column }];
        for block in 0..text.len() / STRIDE {
            marks.push(advance(
                marks[block],
                text,
                block * STRIDE..(block + 1) * STRIDE,
            ));
        }
        Self(marks)
    }

    pub fn position(&self, text: &str, offset: usize) -> TextPosition {
        let offset = offset.min(text.len());
        let found = advance(
            self.0[offset / STRIDE],
            text,
            offset / STRIDE * STRIDE..offset,
        );
        TextPosition {
            column: found.column.max(1),
            ..found
        }
    }
}

fn advance(mut position: TextPosition, text: &str, range: std::ops::Range<usize>) -> TextPosition {
    let bytes = text.as_bytes();
    for at in range {
        match bytes[at] {
            b'\r' if bytes.get(at + 1) == Some(&b'\n') => {}
            b'\n' | b'\r' => {
                position = TextPosition {
                    line: position.line + 1,
                    column: 1,
                }
            }
            0x80..0xc0 => {}
            _ => position.column += 1,
        }
    }
    position
}
