//! Document metadata through the command: `scan --metadata`, the preview, `export` and `check --profile`.

mod export;
mod lists;
mod parts;
mod preview;
mod profiles;
mod scan;
mod store;
mod verdicts;
mod versions;

use crate::common::Scratch;

/// A document of an MSR catalog. Its file holds its name and revision.
#[derive(Clone)]
struct Document {
    file: &'static str,
    revision: &'static str,
    /// `Name=value` for each FIELD. From `IDREF` on, they are those of its subject.
    fields: Vec<String>,
}

fn document(file: &'static str, revision: &'static str, fields: &[&str]) -> Document {
    Document {
        file,
        revision,
        fields: fields.iter().map(|&field| field.to_owned()).collect(),
    }
}

impl Scratch {
    /// Writes a release with one object to a line, the first on line 2.
    fn documents(&self, folder: &str, documents: &[Document]) {
        let mut text = "<CATALOG NAME=\"kit\">\n".to_owned();
        for Document {
            file,
            revision,
            fields,
        } in documents
        {
            text += &format!(
                "<ABLOCK NAME=\"{file}\" REV=\"{revision}\"><FIELDS><FIELD-SET CLASS=\"iec-82045-2\">"
            );
            for (name, value) in fields.iter().map(|field| field.split_once('=').unwrap()) {
                let value = value.replace('&', "&amp;").replace('<', "&lt;");
                if name == "IDREF" {
                    text += "</FIELD-SET><FIELD-SET CLASS=\"en-15016-4-subject\">";
                }
                text += &format!("<FIELD NAME=\"{name}\">{value}</FIELD>");
            }
            text += &format!("</FIELD-SET></FIELDS><FILE>{file}</FILE></ABLOCK>\n");
            self.write(&format!("{folder}/{file}"), format!("{file} {revision}"));
        }
        self.write(&format!("{folder}/catalog.xml"), text + "</CATALOG>\n");
    }

    /// The values under one heading of a table that was written in Latin-1.
    #[track_caller]
    fn column(&self, table: &str, heading: &str) -> Vec<String> {
        let text: String = std::fs::read(self.path(table))
            .unwrap()
            .into_iter()
            .map(char::from)
            .collect();
        let mut lines = text.split_terminator("\r\n").map(|line| line.split('\t'));
        let index = lines
            .next()
            .unwrap()
            .position(|own| own == heading)
            .unwrap();
        lines
            .map(|mut line| line.nth(index).unwrap().to_owned())
            .collect()
    }
}
