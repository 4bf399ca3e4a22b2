//! The Vehicle Electric Container: the title block of each `DocumentVersion`, and the history between them.

mod read;
mod write;

pub(crate) use read::{is_vec, read};
pub(crate) use write::write;

use super::field::Field;

/// The file at the root of a VEC package that describes the others.
pub(crate) const INDEX: &str = "index.vec";

/// What VEC writes where the schema requires a value and there is none.
const NULL: &str = "/NULL";

/// Begins the `PropertyType` of a custom property that holds a field for which VEC has no element.
const PROPERTY_PREFIX: &str = "iec-82045-2:";

/// The same status in VEC's word and in that of IEC 82045-2.
const NOT_APPROVED: (&str, &str) = ("NotYetApproved", super::verdict::NOT_APPROVED);

/// A kind of `Permission`, and the fields that its date and its `Permitter` go to.
struct Permission {
    name: &'static str,
    date: Field,
    person: Field,
    organization: Field,
}

const CHECKED: Permission = Permission {
    name: "Checked",
    date: Field::ReviewDate,
    person: Field::ReviewedByPerson,
    organization: Field::ReviewedByOrganization,
};
const APPROVED: Permission = Permission {
    name: "Approved",
    date: Field::ApprovalDate,
    person: Field::ApprovedByPerson,
    organization: Field::ApprovedByOrganization,
};
const RELEASED: Permission = Permission {
    name: "Released",
    date: Field::ReleaseDate,
    person: Field::ReleasedByPerson,
    organization: Field::ReleasedByOrganization,
};
/// Only ever read: other tools would take any `Permission` for an acceptance.
const REJECTED: Permission = Permission {
    name: "Rejected",
    date: Field::RejectionDate,
    person: Field::RejectedByPerson,
    organization: Field::RejectedByOrganization,
};

impl Permission {
    fn fields(&self) -> [Field; 3] {
        [self.date, self.person, self.organization]
    }
}

/// The fields that hold the number and the version of another document.
struct Link {
    number: Field,
    version: Field,
}

const DERIVATION: Link = Link {
    number: Field::BasedOnDocumentId,
    version: Field::BasedOnDocumentRevisionId,
};
const SEQUENCE: Link = Link {
    number: Field::SupersedingDocumentId,
    version: Field::SupersedingDocumentRevisionId,
};
const RELATED: Link = Link {
    number: Field::ReferredDocumentId,
    version: Field::ReferredDocumentRevisionId,
};
