//! The headings that people give the columns of a list of documents.

use std::sync::LazyLock;

use Field as F;

use crate::metadata::field::{Field, fold};

/// For each field its English heading, its German one, and further ones. Of two in one list, the earlier counts.
#[rustfmt::skip]
pub(super) const PLAIN: [(Field, &str); 23] = [
    (F::RepresentationFileName, "File|Datei|File name|Dateiname|File path|Dateipfad|Path|Pfad"),
    (F::DocumentId, "Number|Nummer|Document number|Document no|Doc number|Doc no|Doc ID|Drawing number|Drawing no|Dwg no|\
        Dokumentnummer|Dokumentennummer|Dokument-Nr|Dokumenten-Nr|Dok-Nr|Zeichnungsnummer|Zeichnungs-Nr|Sachnummer|No|Nr"),
    (F::DocumentRevisionId, "Revision|Änderungsindex|Rev|Revision index|Revisionsindex|Revision no|Rev no|Aenderungsindex|\
        Änderungsstand|Revisionsstand|Index|Issue|Ausgabe"),
    (F::DocumentVersionId, "Version"),
    (F::Title, "Title|Titel|Document title|Drawing title|Dokumenttitel|Dokumententitel|Benennung|Bezeichnung|Description|Beschreibung"),
    (F::Status, "Status|Zustand|Document status|Dokumentstatus|Dokumentenstatus|Approval status|Freigabestatus|State"),
    (F::RevisionDate, "Date|Datum|Revision date|Änderungsdatum"),
    (F::OrganizationOwner, "Owner|Eigentümer|Legal owner|Eigentuemer"),
    (F::DocumentClassName, "Document type|Dokumentart|Dokumentenart|Dokumenttyp|Type|Typ"),
    (F::LanguageCode, "Language|Sprache"),
    (F::DocumentPartId, "Sheet|Blatt|Sheet no|Blatt-Nr"),
    (F::RepresentationNumberOfPages, "Sheets|Blätter|Pages|Seiten"),
    (F::CreatorName, "Created by|Erstellt von|Author|Autor|Prepared by|Drawn by|Ersteller|Bearbeiter"),
    (F::CreateDate, "Created on|Erstellt am|Erstelldatum"),
    (F::ReviewedByPerson, "Checked by|Geprüft von|Reviewed by|Reviewer|Prüfer|Geprueft von"),
    (F::ReviewDate, "Checked on|Geprüft am|Reviewed on|Prüfdatum|Geprueft am"),
    (F::ApprovedByPerson, "Approved by|Genehmigt von|Approver|Genehmiger|Genehmigt durch"),
    (F::ApprovalDate, "Approved on|Genehmigt am|Genehmigungsdatum"),
    (F::ReleasedByPerson, "Released by|Freigegeben von|Freigeber|Freigegeben durch|Freigabe durch"),
    (F::ReleaseDate, "Released on|Freigegeben am|Freigabedatum|Date of issue|Issue date|Ausgabedatum"),
    (F::ProjectId, "Project|Projekt"),
    (F::OrganizationCustomer, "Customer|Kunde"),
    (F::Remark, "Remark|Bemerkung|Remarks|Bemerkungen|Comment|Comments|Kommentar|Notes"),
];

/// The field under a heading, and the heading's rank among those for that field, from 1.
pub(super) fn find(heading: &str) -> Option<(Field, usize)> {
    static FOLDED: LazyLock<Vec<(String, Field, usize)>> = LazyLock::new(|| {
        let ranked = |(field, names): (Field, &'static str)| {
            (1..)
                .zip(names.split('|'))
                .map(move |(rank, name)| (fold(name), field, rank))
        };
        PLAIN.into_iter().flat_map(ranked).collect()
    });
    let heading = fold(heading);
    FOLDED
        .iter()
        .find(|known| known.0 == heading)
        .map(|&(_, field, rank)| (field, rank))
}

/// The headings to name in a refusal.
pub(crate) fn known_headings() -> String {
    let pairs = PLAIN.map(|(_, names)| names.split('|').take(2).collect::<Vec<_>>().join("/"));
    format!(
        "a list needs the heading {} and one of {}",
        pairs[0],
        pairs[1..].join(", ")
    )
}
