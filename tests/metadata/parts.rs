//! Parts lists as groups, from one release to the next.

use crate::metadata::scan::{brake, rescan};

const ITEMS: &str = "tables/Parts list structural items.txt";

#[test]
fn a_part_that_changes_assembly_is_moved_and_ships_nothing() {
    let scratch = brake();
    scratch.edit(ITEMS, "CY-200\t10\t2", "VA-300\t20\t2");
    rescan(&scratch).exits(0);
    let changes = scratch.changes("old", "new", &[]);
    for change in [
        "SE-410=MOVED",
        "CY-200=CHANGED",
        "VA-300=CHANGED",
        "BU-100=CHANGED",
    ] {
        assert!(changes.contains(change), "{changes}");
    }
    assert_eq!(
        scratch.field("new", "VA-300", "Item.20").unwrap(),
        "quantity: 2, unit (en): pcs, component: SE-410"
    );
    assert_eq!(scratch.sync("old", "new"), ["catalog.xml"]);
}

#[test]
fn a_part_goes_with_its_last_use_unless_the_input_still_has_it() {
    let scratch = brake();
    let list = "OrganizationIdISO6523Owner;DocumentIdPartsListManufacturer;ITNO;INPLC\n9999/Brake Works;BU-100;10;CY-200\n";
    scratch.write("list.csv", list);
    scratch.ok(&["scan", "new", "--metadata", "list.csv"]);
    let changes = scratch.changes("old", "new", &[]);
    assert!(
        changes.contains("SP-430=UNUSED VA-300=UNUSED") && !changes.contains("CY-200"),
        "{changes}"
    );

    scratch.edit(
        ITEMS,
        "pcs\t\t\t9999/Brake Works\tSP-430",
        "pcs\t\t\t9999/Brake Works\tSE-410",
    );
    rescan(&scratch).exits(0);
    assert!(scratch.changes("old", "new", &[]).contains("SP-430=MOVED"));
    scratch.ok(&["check", "new", "--strict"]);
}

#[test]
fn an_incremental_set_of_tables_updates_the_receiver() {
    let scratch = brake();
    scratch.edit(ITEMS, "CY-200\t10\t2", "VA-300\t20\t2");
    rescan(&scratch).exits(0);
    scratch.ok(&[
        "export",
        "new",
        "--reference",
        "old",
        "--as",
        "en15016",
        "-o",
        "out",
    ]);
    assert_eq!(
        scratch.column("out/Main subject data.txt", "IDCON"),
        ["BU-100", "CY-200", "VA-300"]
    );
    scratch.ok(&["scan", "old", "--metadata", "out"]);
    assert_eq!(
        scratch.read("old/catalog.xml"),
        scratch.read("new/catalog.xml")
    );
}
