//! DCM, by parameter and cell.

use catsync::{ContentFormat, Impact, ValueList};
use fastrand::Rng;

use crate::content::{assert_formatting_only, assert_impacts, changes, compare, saved_anyhow};

pub(super) const DATA: &str = r#"* Saved 03.02.2026 08:15:00
KONSERVIERUNG_FORMAT 2.0

FUNKTIONEN
  FKT Pump "1.0" "Kühlung"
END

FESTWERT MaxSpeed
  LANGNAME "Highest speed"
  EINHEIT_W "rpm"
  WERT 6000
END

FESTWERT Mode
  VAR Market = North
  TEXT "quiet at night"
END

FESTWERTEBLOCK Gains 2 @ 2
  WERT 21 22
  WERT 23 24
END

STUETZSTELLENVERTEILUNG Speeds 3
  ST/X 0 100 200
END

GRUPPENKENNFELD Flow 3 2
  EINHEIT_X "rpm"
  EINHEIT_W "l/h"
*SSTX Speeds
  ST/X 0.0 100.0 200.0
  ST/Y -10
  WERT 1 2 3
  ST/Y 40
  WERT 4 5 6
END
"#;

#[test]
fn a_change_has_its_parameter_and_its_cell() {
    for (from, to, expected) in [
        ("6000", "7200", "FESTWERT MaxSpeed WERT 6000>7200"),
        (
            "quiet at night",
            "loud",
            "FESTWERT Mode (Market=North) TEXT quiet at night>loud",
        ),
        ("23 24", "25 24", "FESTWERTEBLOCK Gains WERT[0,1] 23>25"),
        (
            "0 100 200",
            "0 150 200",
            "STUETZSTELLENVERTEILUNG Speeds ST/X[1] 100>150",
        ),
        (
            "4 5 6",
            "4 5\n  WERT 9",
            "GRUPPENKENNFELD Flow WERT[2,1] 6>9",
        ),
        ("ST/Y 40", "ST/Y 45", "GRUPPENKENNFELD Flow ST/Y[1] 40>45"),
    ] {
        assert_eq!(
            changes(DATA, DATA.replace(from, to)),
            [format!("changed {expected}")]
        );
    }
    assert_eq!(changes(DATA, DATA.replace("1 2 3", "2 1 3")).len(), 2);
}

#[test]
fn layout_and_encoding_are_no_change() {
    let random = &mut Rng::with_seed(1);
    let wrapped = DATA
        .replace("1 2 3", "1\n\n\tWERT  2\t3 ")
        .replace("  ", "\t");
    let pairs =
        Vec::from_iter((0..20).map(|_| [DATA, &wrapped].map(|text| saved_anyhow(text, random))));
    assert_formatting_only(&pairs, ContentFormat::Dcm);
}

#[test]
fn each_edit_has_its_impact() {
    use Impact::{Breaking, Cosmetic, Ordinary};
    let [gains, speeds] = [4, 5].map(|at| DATA.split("\n\n").nth(at).unwrap());
    #[rustfmt::skip]
    assert_impacts(DATA, &[
        (speeds, "", Breaking, "Flow"),
        ("MaxSpeed", "TopSpeed", Breaking, ""),
        ("2 @ 2", "4", Breaking, ""),
        ("l/h", "l/min", Breaking, ""),
        ("6000", "6001", Ordinary, ""),
        ("Highest", "Top", Ordinary, ""),
        ("Saved", "Approved", Ordinary, ""),
        ("6000", "6.0e3", Cosmetic, ""),
        ("03.02.2026 08:15:00", "4.02.2026 17:01:33", Cosmetic, ""),
        (&format!("{gains}\n\n{speeds}"), &format!("{speeds}\n{gains}"), Cosmetic, ""),
    ]);
}

#[test]
fn a_changed_map_comes_whole_with_its_axes() {
    let content = compare(DATA, DATA.replace("4 5 6", "4 5 9.5").replace("6000", "1"));
    let [table] = &content.tables[..] else {
        panic!("{content:?}")
    };
    let numbers =
        |list: &ValueList| Vec::from_iter(list.values.iter().map(|it| it.number().unwrap()));
    assert_eq!(table.path, ["Flow"]);
    assert_eq!(
        Vec::from_iter(table.new.axes.iter().map(numbers)),
        [vec![0.0, 100.0, 200.0], vec![-10.0, 40.0]]
    );
    assert_eq!(numbers(&table.old.cells), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(
        (numbers(&table.new.cells)[5], &*table.new.cells.unit),
        (9.5, "l/h")
    );
}

#[test]
fn a_file_that_was_cut_short_says_so() {
    let content = compare(DATA, &DATA[..DATA.len() - 10]);
    assert_eq!(content.impact(), Some(Impact::Breaking));
    assert_eq!(
        content.reason.unwrap(),
        "the new file cannot be read as DCM: line 28: this GRUPPENKENNFELD has no END"
    );
}
