//! The HTML file: the assets, a policy that admits only them, and the data as inert blocks.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::DeflateEncoder;
use serde::Serialize;
use sha2::{Digest, Sha256};

const BODY: &str = include_str!("assets/body.html");

const STYLES: [&str; 8] = [
    include_str!("assets/base.css"),
    include_str!("assets/tree.css"),
    include_str!("assets/detail.css"),
    include_str!("assets/files.css"),
    include_str!("assets/changes.css"),
    include_str!("assets/curves.css"),
    include_str!("assets/review.css"),
    include_str!("assets/print.css"),
];

/// They form one module, so each may use what the others declare.
const SCRIPTS: [&str; 15] = [
    include_str!("assets/dom.js"),
    include_str!("assets/data.js"),
    include_str!("assets/model.js"),
    include_str!("assets/names.js"),
    include_str!("assets/tree.js"),
    include_str!("assets/viewer.js"),
    include_str!("assets/lines.js"),
    include_str!("assets/addresses.js"),
    include_str!("assets/curves.js"),
    include_str!("assets/changes.js"),
    include_str!("assets/files.js"),
    include_str!("assets/detail.js"),
    include_str!("assets/review.js"),
    include_str!("assets/summary.js"),
    include_str!("assets/main.js"),
];

/// Bytes as raw Deflate in Base64, whose alphabet cannot end the element that holds it.
pub(super) struct DataBlock(String);

impl DataBlock {
    pub fn of(bytes: &[u8]) -> Self {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
        let deflated = encoder.write_all(bytes).and_then(|()| encoder.finish());
        Self(STANDARD.encode(deflated.expect("a vector takes every write")))
    }

    pub fn of_json(value: &impl Serialize) -> Self {
        Self::of(&json(value))
    }

    fn write(&self, out: &mut dyn Write, id: impl std::fmt::Display) -> io::Result<()> {
        let data = &self.0;
        writeln!(
            out,
            r#"<script type="text/plain" id="{id}">{data}</script>"#
        )
    }
}

pub(super) fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("the page's maps have strings or numbers as keys")
}

pub(crate) struct Page {
    pub(super) index: DataBlock,
    pub(super) runs: Vec<DataBlock>,
    pub(super) packs: Vec<DataBlock>,
}

impl Page {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        // A browser hashes the text after it has turned each line end into LF.
        let [style, script] =
            [&STYLES[..], &SCRIPTS].map(|parts| parts.join("\n").replace("\r\n", "\n"));
        let [style_hash, script_hash] =
            [&style, &script].map(|text| STANDARD.encode(Sha256::digest(text)));
        write!(
            out,
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'sha256-{script_hash}'; style-src 'sha256-{style_hash}'; img-src blob: data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>catsync</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
{BODY}<script type="module">{script}</script>
"#
        )?;
        self.index.write(out, "index")?;
        for (kind, blocks) in [("nodes", &self.runs), ("pack", &self.packs)] {
            for (number, block) in blocks.iter().enumerate() {
                block.write(out, format_args!("{kind}-{number}"))?;
            }
        }
        // By this the page can tell that it was cut short on its way.
        writeln!(out, "<template id=\"end\"></template>\n</body>\n</html>")
    }
}
