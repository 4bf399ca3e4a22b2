//! Reads a page back without a browser.

use std::io::Read;

use base64::Engine;
use serde_json::Value;

use crate::common::Scratch;

const STATUSES: [&str; 6] = ["NEW", "CHANGED", "UNCHANGED", "MOVED", "REUSED", "UNUSED"];

pub struct Page {
    pub html: String,
    pub index: Value,
}

impl Page {
    pub fn of(scratch: &Scratch, args: &[&str]) -> Self {
        scratch.ok(&[&["inspect", "-o", "page.html"], args].concat());
        let html = scratch.read("page.html");
        let index = serde_json::from_slice(&block(&html, "index").unwrap()).unwrap();
        Self { html, index }
    }

    pub fn names(&self) -> Vec<&str> {
        let names = self.index["outline"]["names"].as_array().unwrap();
        names.iter().map(|name| name.as_str().unwrap()).collect()
    }

    /// In the form of [`Scratch::changes`].
    pub fn changes(&self) -> String {
        let digits = self.index["outline"]["statuses"].as_str().unwrap().chars();
        let statuses = digits.map(|digit| Some(STATUSES[digit.to_digit(10)? as usize]));
        let mut changes: Vec<_> = (self.names().into_iter().zip(statuses))
            .filter_map(|(name, status)| Some(format!("{name}={}", status?)))
            .filter(|change| !change.ends_with("=UNCHANGED"))
            .collect();
        changes.sort();
        changes.join(" ")
    }

    pub fn detail(&self, name: &str) -> Value {
        let mut run: Value =
            serde_json::from_slice(&block(&self.html, "nodes-0").unwrap()).unwrap();
        run[self.names().iter().position(|own| *own == name).unwrap()].take()
    }

    pub fn content(&self, name: &str) -> Option<String> {
        String::from_utf8(self.bytes(&self.detail(name)["files"][0]["stored"]["place"])?).ok()
    }

    /// Null if there is no such place.
    pub fn json(&self, place: &Value) -> Value {
        let bytes = self.bytes(place);
        bytes.map_or(Value::Null, |it| serde_json::from_slice(&it).unwrap())
    }

    /// The text of all its blocks.
    pub fn all_data(&self) -> String {
        let starts = self.html.split("<script type=\"text/plain\" id=\"").skip(1);
        let blocks = starts.flat_map(|rest| block(&self.html, rest.split_once('"').unwrap().0));
        String::from_utf8_lossy(&blocks.flatten().collect::<Vec<_>>()).into_owned()
    }

    fn bytes(&self, place: &Value) -> Option<Vec<u8>> {
        let pack = block(&self.html, &format!("pack-{}", place["pack"]))?;
        let [start, end] = ["start", "end"].map(|key| place[key].as_u64().unwrap() as usize);
        Some(pack[start..end].to_vec())
    }
}

pub fn block(html: &str, id: &str) -> Option<Vec<u8>> {
    let (text, _) = html
        .split_once(&format!(" id=\"{id}\">"))?
        .1
        .split_once('<')?;
    let deflated = base64::engine::general_purpose::STANDARD
        .decode(text)
        .unwrap();
    let mut bytes = Vec::new();
    flate2::read::DeflateDecoder::new(&deflated[..])
        .read_to_end(&mut bytes)
        .unwrap();
    Some(bytes)
}
