//! From bytes in any encoding to text, and from places in that text back to bytes.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;
use std::sync::OnceLock;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::lines::{LineIndex, TextPosition};
use super::repertoire::Repertoire;
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};
use crate::base::limits::CATALOG_SIZE;

/// A text file, decoded by its byte-order mark, else its XML declaration, else as UTF-8, else as
/// Windows-1252. A byte-order mark stays in the text, as U+FEFF.
#[derive(Debug)]
pub(crate) struct Decoded {
    file: String,
    text: String,
    /// Absent for UTF-8, where the text is the bytes.
    original: Option<Vec<u8>>,
    encoding: &'static Encoding,
    repertoire: Repertoire,
    /// Where the first byte that is not UTF-8 stands, if the encoding was guessed.
    guessed_at: Option<usize>,
    lines: OnceLock<LineIndex>,
}

impl Decoded {
    pub fn new(file: String, bytes: Vec<u8>) -> Result<Self, Finding> {
        CATALOG_SIZE.check(bytes.len() as u64, &file)?;
        let label = declared_label(&bytes);
        let marked = marked_encoding(&bytes, label.as_deref())
            .map_err(|cause| Finding::error(Code::ENCODING, &file, cause))?;
        let mut decoded = Self {
            file,
            text: String::new(),
            original: None,
            encoding: marked.unwrap_or(UTF_8),
            repertoire: Repertoire::Whole,
            guessed_at: None,
            lines: OnceLock::new(),
        };
        let bytes = if decoded.encoding == UTF_8 {
            match String::from_utf8(bytes) {
                Ok(text) => return Self { text, ..decoded }.without_nul(),
                Err(error) if marked.is_none() => {
                    decoded.encoding = WINDOWS_1252;
                    decoded.guessed_at = Some(error.utf8_error().valid_up_to());
                    error.into_bytes()
                }
                Err(error) => error.into_bytes(),
            }
        } else {
            bytes
        };
        decoded.repertoire = Repertoire::of(decoded.encoding, label.as_deref());
        decoded.transcode(&bytes)?;
        Self {
            original: Some(bytes),
            ..decoded
        }
        .without_nul()
    }

    fn transcode(&mut self, mut bytes: &[u8]) -> Result<(), Finding> {
        let mut decoder = self.encoding.new_decoder_without_bom_handling();
        loop {
            self.text.reserve(bytes.len() + 16);
            let (result, read) =
                decoder.decode_to_string_without_replacement(bytes, &mut self.text, true);
            bytes = &bytes[read..];
            CATALOG_SIZE.check(self.text.len() as u64, &self.file)?;
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    let (end, name) = (self.text.len(), self.encoding.name());
                    let cause = format!(
                        "the bytes here are not {name}, as the file says they are; save it as {name} or correct its declaration"
                    );
                    return Err(self.error(Code::ENCODING, end..end, cause));
                }
            }
        }
    }

    /// A block of zeros, as a crash leaves, could swallow whole elements and stay well-formed.
    fn without_nul(self) -> Result<Self, Finding> {
        match memchr::memchr(0, self.text.as_bytes()) {
            Some(at) => Err(self.error(
                Code::ENCODING,
                at..at + 1,
                "a NUL byte: this is not text, or is damaged",
            )),
            None => Ok(self),
        }
    }

    /// The file's name in findings.
    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.original.unwrap_or_else(|| self.text.into_bytes())
    }

    pub fn into_text(self) -> String {
        self.text
    }

    /// The file as it was read.
    pub fn bytes(&self) -> &[u8] {
        self.original.as_deref().unwrap_or(self.text.as_bytes())
    }

    pub fn encoding(&self) -> &'static Encoding {
        self.encoding
    }

    /// The encoding that the XML declaration names, in lower case. It may be the wrong one.
    pub(super) fn label(&self) -> Option<String> {
        declared_label(self.text.trim_start_matches('\u{feff}').as_bytes())
    }

    pub fn has_xml_declaration(&self) -> bool {
        self.text
            .trim_start_matches('\u{feff}')
            .trim_start()
            .starts_with("<?xml")
    }

    /// The file's own line end.
    pub fn newline(&self) -> &'static str {
        let bytes = self.text.as_bytes();
        match memchr::memchr2(b'\r', b'\n', bytes).map(|at| &bytes[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }

    /// Whether it is not UTF-8, and does not say what it is.
    pub fn is_guessed(&self) -> bool {
        self.guessed_at.is_some()
    }

    pub fn guess_warning(&self) -> Option<Finding> {
        let at = self
            .encoding
            .decode_without_bom_handling(&self.bytes()[..self.guessed_at?])
            .0
            .len();
        let cause = "the file is not UTF-8 and declares no encoding, so it is read as Windows-1252";
        Some(
            self.error(Code::GUESSED_ENCODING, at..at, cause)
                .with_severity(Severity::Warning),
        )
    }

    pub fn position(&self, offset: usize) -> TextPosition {
        self.lines
            .get_or_init(|| LineIndex::new(&self.text))
            .position(&self.text, offset)
    }

    /// An error at a span of the text.
    pub fn error(&self, code: Code, span: Range<usize>, message: impl Into<String>) -> Finding {
        let TextPosition { line, column } = self.position(span.start);
        let finding = Finding::error(code, &self.file, message);
        Finding {
            line: Some(line),
            column: Some(column),
            span: Some(span),
            ..finding
        }
    }

    /// Markup in the file's encoding, with character references for what that cannot hold.
    pub fn encode<'a>(&self, markup: &'a str) -> Cow<'a, [u8]> {
        if self.encoding == UTF_16LE {
            markup.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.encoding == UTF_16BE {
            markup.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else if self.encoding == UTF_8 || markup.is_ascii() {
            self.encoding.encode(markup).0
        } else {
            let mut narrow = String::new();
            for c in markup.chars() {
                let _ = if self.repertoire.holds(self.encoding, c) {
                    narrow.write_char(c)
                } else {
                    write!(narrow, "&#{};", c as u32)
                };
            }
            self.encoding.encode(&narrow).0.into_owned().into()
        }
    }

    /// A function from offsets in the text, asked in rising order, to offsets in the bytes.
    pub(super) fn byte_offsets(&self) -> impl FnMut(usize) -> usize {
        let mut decoder = self.encoding.new_decoder_without_bom_handling();
        let (mut read, mut written, mut scratch) = (0, 0, [0; 32]);
        move |offset| {
            let Some(bytes) = &self.original else {
                return offset;
            };
            while written < offset && read < bytes.len() {
                written += decoder
                    .decode_to_utf8(&bytes[read..=read], &mut scratch, false)
                    .2;
                read += 1;
            }
            read
        }
    }
}

fn marked_encoding(bytes: &[u8], label: Option<&str>) -> Result<Option<&'static Encoding>, String> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("UTF-32 is not supported; save the file as UTF-8".into());
        }
        [0xef, 0xbb, 0xbf, ..] => return Ok(Some(UTF_8)),
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => return Ok(Some(UTF_16LE)),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => return Ok(Some(UTF_16BE)),
        _ => {}
    }
    let Some(label) = label else { return Ok(None) };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    let aliased = || match label {
        "cp932" => known("shift_jis"),
        _ => known(&label.replace('_', "-")).or_else(|| known(&label.replace(['-', '_'], ""))),
    };
    match known(label).or_else(aliased) {
        // The declaration was readable as single bytes, so it is wrong: .NET programs often write this.
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => Ok(None),
        Some(encoding) => Ok(Some(encoding)),
        None => Err(format!(
            "the encoding {label} is not supported; save the file as UTF-8"
        )),
    }
}

fn declared_label(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]).to_ascii_lowercase();
    let declaration = head.trim_start().strip_prefix("<?xml")?.split('>').next()?;
    let value = declaration
        .split_once("encoding")?
        .1
        .trim_start()
        .strip_prefix('=')?;
    Some(value.split(['"', '\'']).nth(1)?.trim().to_owned())
}
