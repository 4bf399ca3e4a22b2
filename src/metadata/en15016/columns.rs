//! The six tables of EN 15016-4: their columns, and where each one's value lies in the model.

use std::sync::LazyLock;

use Cell::{Count, Language, List, Record, RecordIn, Row, RowIn};
use Field as F;
use LanguageSlot::{First, Second};

use super::headings::{PLAIN, find};
use crate::metadata::field::{Field, FieldKind, fold};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum ListTable {
    Shipment,
    Items,
    Headings,
    Parts,
    Documents,
    Text,
    /// A plain list of documents. It is none of the six, and is only ever read.
    List,
}

impl ListTable {
    pub(crate) const ALL: [ListTable; 6] = [
        ListTable::Shipment,
        ListTable::Items,
        ListTable::Headings,
        ListTable::Parts,
        ListTable::Documents,
        ListTable::Text,
    ];

    pub(crate) fn title(self) -> &'static str {
        match self {
            ListTable::Shipment => "Shipment statistic",
            ListTable::Items => "Parts list structural items",
            ListTable::Headings => "Parts list headings",
            ListTable::Parts => "Main subject data",
            ListTable::Documents => "Documents",
            ListTable::Text => "Text",
            ListTable::List => "Document list",
        }
    }

    pub(crate) fn columns(self) -> &'static [Column] {
        match self {
            ListTable::Shipment => SHIPMENT,
            ListTable::Items => ITEMS,
            ListTable::Headings => HEADINGS,
            ListTable::Parts => PARTS,
            ListTable::Documents => DOCUMENTS,
            ListTable::Text => TEXT,
            ListTable::List => &LIST,
        }
    }

    pub(crate) fn lists_documents(self) -> bool {
        matches!(self, ListTable::Documents | ListTable::List)
    }

    /// The column under a heading: the standard's own, in any case and spacing, or the model's identifier.
    pub(crate) fn column(self, heading: &str) -> Option<&'static Column> {
        if self == ListTable::List {
            return list_column(heading);
        }
        // Printed copies of the standard spell these in two ways.
        let name = fold(heading).replace("organizationaliso", "organizationidiso");
        let name = name
            .replace("idec61", "idiec61")
            .replace("nameec61", "nameiec61");
        let columns = self.columns();
        columns
            .iter()
            .find(|column| fold(column.heading) == name)
            .or_else(|| {
                let field = Field::named(&name)?;
                columns.iter().find(|column| column.field() == Some(field))
            })
    }
}

/// The first or the second language of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LanguageSlot {
    First,
    Second,
}

/// Where a column's value lies. A line of a table is made of a record and, in tables 2, 5 and 6, one of its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cell {
    Record(Field),
    Row(Field),
    /// Every value of the record's field, with blanks between them.
    List(Field),
    /// The record's text in one of the line's languages.
    RecordIn(Field, LanguageSlot),
    RowIn(Field, LanguageSlot),
    /// The code of one of the line's languages.
    Language(LanguageSlot),
    /// The number of lines in a table.
    Count(ListTable),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    Compulsory,
    /// Compulsory where the text key is `T`.
    ForItemText,
    Optional,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub heading: &'static str,
    pub cell: Cell,
    pub max_chars: usize,
    pub need: Need,
    /// Part of the table's primary key.
    pub is_key: bool,
}

impl Column {
    pub(crate) fn field(&self) -> Option<Field> {
        match self.cell {
            Cell::Record(field) | Cell::Row(field) | Cell::List(field) => Some(field),
            Cell::RecordIn(field, _) | Cell::RowIn(field, _) => Some(field),
            Cell::Language(_) | Cell::Count(_) => None,
        }
    }

    pub(crate) fn kind(&self) -> FieldKind {
        match (self.cell, self.field()) {
            (_, Some(Field::DocumentPartId)) | (Cell::Count(_), _) => FieldKind::Count,
            (_, Some(field)) => field.kind(),
            (_, None) => FieldKind::Language,
        }
    }

    const fn key(self) -> Column {
        Column {
            is_key: true,
            ..self
        }
    }
}

const fn must(heading: &'static str, cell: Cell, max_chars: usize) -> Column {
    Column {
        heading,
        cell,
        max_chars,
        need: Need::Compulsory,
        is_key: false,
    }
}

const fn may(heading: &'static str, cell: Cell, max_chars: usize) -> Column {
    Column {
        need: Need::Optional,
        ..must(heading, cell, max_chars)
    }
}

const OWNER: Column = must(
    "OrganizationIdISO6523Owner",
    Record(F::OrganizationIdISO6523Owner),
    78,
)
.key();
const LIST_NUMBER: Column =
    must("DocumentIdPartsListManufacturer", Record(F::DocumentId), 20).key();
const LANGUAGE_1: Column = must("LanguageCode1", Language(First), 2);
const LANGUAGE_2: Column = may("LanguageCode2", Language(Second), 2);
const SUBJECT: Column = must("IDREF", Row(F::Subject), 20).key();
const SUBJECT_ITEM: Column = Column {
    need: Need::ForItemText,
    ..may("ITNO", Row(F::ItemNumber), 6).key()
};
const TEXT_KEY: Column = must("TXTYP", Row(F::TextKey), 1).key();

const SHIPMENT: &[Column] = &[
    OWNER,
    must("DistributionDate", Record(F::DistributionDate), 17),
    must("NUPLIT", Count(ListTable::Items), 6),
    must("NUPLH", Count(ListTable::Headings), 6),
    must("NUMOD", Count(ListTable::Parts), 6),
    must("NUDOC", Count(ListTable::Documents), 6),
    must("NUTXT", Count(ListTable::Text), 6),
    must(
        "RepresentationCharacterSet",
        Record(F::RepresentationCharacterSet),
        25,
    ),
];

const ITEMS: &[Column] = &[
    OWNER,
    LIST_NUMBER,
    must("ITNO", Row(F::ItemNumber), 6).key(),
    must("QNOP", Row(F::Quantity), 10),
    LANGUAGE_1,
    must("UNIT1", RowIn(F::Unit, First), 3),
    LANGUAGE_2,
    may("UNIT2", RowIn(F::Unit, Second), 3),
    must(
        "INPLC_OrganizationIdISO6523Owner",
        Row(F::ComponentOwner),
        78,
    ),
    must("INPLC", Row(F::Component), 20),
];

const HEADINGS: &[Column] = &[
    OWNER,
    LIST_NUMBER,
    must(
        "DocumentVersionIdPartsListManufacturer",
        Record(F::DocumentVersionId),
        3,
    ),
    may("RNON", Record(F::RevisionNotice), 20),
    must(
        "DocumentVersionIdDrawingManufacturer",
        Record(F::DocumentVersionIdDrawingManufacturer),
        3,
    ),
];

const PARTS: &[Column] = &[
    OWNER,
    must("IDCON", Record(F::DocumentId), 20).key(),
    may("IDCUS", Record(F::PartIdCustomer), 20),
    must("MATYP", Record(F::MaterialType), 1),
    LANGUAGE_1,
    must("PartsTitle1", RecordIn(F::Title, First), 50),
    LANGUAGE_2,
    may("PartsTitle2", RecordIn(F::Title, Second), 50),
    may("ARTSTD", Record(F::DesignStandard), 25),
    may("MHAAB", Record(F::SemiFinishedPart), 25),
    may("MASS", Record(F::Mass), 11),
    may("MAUN", Record(F::MassUnit), 3),
    may("MATST", Record(F::MaterialStandard), 25),
    may("MATAB", Record(F::MaterialCode), 25),
    may("MATNO", Record(F::MaterialNumber), 25),
    may("MATSC", Record(F::SurfaceProtection), 25),
    may("MATTD", Record(F::DeliveryCondition), 25),
    may("MATQU", Record(F::Quality), 25),
    may("ARTNO", Record(F::PartIdSupplier), 25),
    may("REMA1", RecordIn(F::Remark, First), 36),
    may("REMA2", RecordIn(F::Remark, Second), 36),
];

const DOCUMENTS: &[Column] = &[
    may("IDREF_OrganizationIdISO6523Owner", Row(F::SubjectOwner), 78).key(),
    SUBJECT,
    SUBJECT_ITEM,
    TEXT_KEY,
    OWNER,
    must("DocumentId", Record(F::DocumentId), 20).key(),
    may("DocumentPartId", Record(F::DocumentPartId), 4).key(),
    must("LanguageCode", List(F::LanguageCode), 2).key(),
    must(
        "RepresentationFileName",
        Record(F::RepresentationFileName),
        64,
    ),
    must("DocumentVersionId", Record(F::DocumentVersionId), 3),
    may("DOCRD", Record(F::RevisionDate), 10),
    must(
        "RepresentationNumberOfPages",
        Record(F::RepresentationNumberOfPages),
        4,
    ),
    must("OrganizationOwner", Record(F::OrganizationOwner), 30),
    must("CreationDate", Record(F::CreateDate), 10),
    must("CreatorName", Record(F::CreatorName), 10),
    must("ReviewDate", Record(F::ReviewDate), 10),
    must("ReviewedByPerson", Record(F::ReviewedByPerson), 10),
    must("ReleaseDate", Record(F::ReleaseDate), 10),
    must("ReleasedByPerson", Record(F::ReleasedByPerson), 10),
    LANGUAGE_1,
    must("Title1", RecordIn(F::Title, First), 50),
    may("REMARK1", RecordIn(F::Remark, First), 34),
    LANGUAGE_2,
    may("Title2", RecordIn(F::Title, Second), 50),
    may("REMARK2", RecordIn(F::Remark, Second), 34),
    may(
        "DocumentClassIdIEC61355",
        Record(F::DocumentClassIdIEC61355),
        3,
    ),
    may(
        "DocumentClassNameIEC61355",
        RecordIn(F::DocumentClassNameIEC61355, First),
        40,
    ),
    may("OccurrenceIdIEC61346", Record(F::OccurrenceIdIEC61346), 24),
    may(
        "SupersedingDocumentId",
        Record(F::SupersedingDocumentId),
        20,
    ),
    may(
        "SupersededByDocumentId",
        Record(F::SupersededByDocumentId),
        20,
    ),
    may("OrganizationCustomer", Record(F::OrganizationCustomer), 30),
    may("DocumentIdCustomer", Record(F::DocumentIdCustomer), 20),
    may(
        "DocumentVersionIdCustomer",
        Record(F::DocumentVersionIdCustomer),
        3,
    ),
    may("DOCCRD", Record(F::RevisionDateCustomer), 10),
    may("RNON", Record(F::RevisionNotice), 20),
    may("BasedOnDocumentId", Record(F::BasedOnDocumentId), 20),
    may("APPL", Record(F::Application), 24),
    may("ApprovalDateCustomer", Record(F::ApprovalDateCustomer), 10),
    may(
        "ApprovalByPersonCustomer",
        Record(F::ApprovalByPersonCustomer),
        10,
    ),
    may(
        "DocumentClassIdISO5457",
        Record(F::DocumentClassIdISO5457),
        5,
    ),
    may("HASPL", Record(F::HasPartsList), 1),
    may("MASS", Record(F::Mass), 8),
    may("MAUN", Record(F::MassUnit), 3),
    may("MATSG", Record(F::Material), 20),
];

// The standard marks no key here. A line of text is told from the others by everything but its words.
const TEXT: &[Column] = &[
    must("OrganizationIdISO6523Owner", Row(F::SubjectOwner), 78).key(),
    SUBJECT,
    SUBJECT_ITEM,
    TEXT_KEY,
    must("LanguageCode", Row(F::LanguageCode), 2).key(),
    must("TXTZN", Row(F::LineNumber), 6).key(),
    must("TXTTX", Row(F::TextLine), 72),
];

/// Table 5 under plain headings, with a few more columns.
static LIST: LazyLock<Vec<Column>> = LazyLock::new(|| {
    let mut columns = ListTable::Documents.columns().to_vec();
    for (field, names) in PLAIN {
        let heading = names.split('|').next().unwrap_or_default();
        match columns
            .iter_mut()
            .find(|column| column.field() == Some(field))
        {
            Some(column) => column.heading = heading,
            None => columns.push(may(heading, Cell::Record(field), usize::MAX)),
        }
    }
    columns
});

fn list_column(heading: &str) -> Option<&'static Column> {
    let of_field = |field| LIST.iter().find(|column| column.field() == Some(field));
    match (find(heading), ListTable::Documents.column(heading)) {
        (Some((field, _)), _) => of_field(field),
        (None, Some(own)) => LIST.iter().find(|column| column.cell == own.cell),
        (None, None) => of_field(Field::named(heading)?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_have_the_standards_numbers_of_fields() {
        assert_eq!(
            ListTable::ALL.map(|table| table.columns().len()),
            [8, 10, 5, 21, 44, 7]
        );
    }

    #[test]
    fn headings_are_found_in_other_spellings() {
        let heading = |table: ListTable, name| table.column(name).map(|column| column.heading);
        assert_eq!(heading(ListTable::Documents, "remark 1"), Some("REMARK1"));
        assert_eq!(
            heading(ListTable::Documents, "CreateDate"),
            Some("CreationDate")
        );
        assert_eq!(
            heading(ListTable::Documents, "DocumentClassId EC61355"),
            Some("DocumentClassIdIEC61355")
        );
        assert_eq!(
            heading(ListTable::Items, "INPLC_OrganizationalISO6523Owner"),
            Some("INPLC_OrganizationIdISO6523Owner")
        );
        assert_eq!(heading(ListTable::Items, "MATYP"), None);
    }
}
