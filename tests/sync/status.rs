//! The status rules, one at a time.

use crate::common::{Object, Scratch, catalog, group, module, testdata};

fn changes(old: &[Object], new: &[Object]) -> String {
    let s = Scratch::new();
    s.release("old", old);
    s.release("new", new);
    s.sync("old", "new");
    s.changes("old", "new", &[])
}

/// Two catalogs without files, each given as what stands inside CATALOG.
fn bare(old: &str, new: &str) -> Scratch {
    let s = Scratch::new();
    s.write("old/catalog.xml", format!("<CATALOG>{old}</CATALOG>"));
    s.write("new/catalog.xml", format!("<CATALOG>{new}</CATALOG>"));
    s
}

#[test]
fn the_sample_release_shows_all_six() {
    let changes = Scratch::new().changes(
        &testdata("v2"),
        &testdata("v3"),
        &["--history", &testdata("v1")],
    );
    let expected = "bench_trace=UNUSED control=CHANGED coolant_ecu=CHANGED diagnostics=CHANGED dry_run=NEW \
                    limp_home=REUSED pump_control=CHANGED sensor_check=MOVED";
    assert_eq!(changes, expected);
}

#[test]
fn changed_spreads_up_through_a_cycle_and_no_further() {
    let tree = |revision| {
        [
            group("a", &["b"]),
            group("b", &["a", "x", "y"]),
            module("x", revision),
            module("y", "1"),
        ]
    };
    assert_eq!(
        changes(&tree("1"), &tree("2")),
        "a=CHANGED b=CHANGED x=CHANGED"
    );
}

#[test]
fn moved_spreads_down_only_where_every_parent_moved() {
    let rest = [
        group("g", &["own", "shared"]),
        group("h", &["shared"]),
        module("own", "1"),
        module("shared", "1"),
    ];
    let old = [&[group("a", &["g"]), group("b", &[])][..], &rest].concat();
    let new = [&[group("a", &[]), group("b", &["g"])][..], &rest].concat();
    assert_eq!(changes(&old, &new), "a=CHANGED b=CHANGED g=MOVED own=MOVED");
}

#[test]
fn a_file_added_dropped_or_relocated() {
    let with = |files: &[(&str, &str)]| [module("m", "1").with_files(files)];
    let old = with(&[("a", "1"), ("b", "2")]);
    assert_eq!(changes(&old, &with(&[("a", "1")])), "m=CHANGED");
    assert_eq!(
        changes(&old, &with(&[("a", "1"), ("b", "2"), ("c", "2")])),
        "m=CHANGED"
    );
    assert_eq!(changes(&old, &with(&[("a", "2"), ("b", "1")])), "m=CHANGED");
    assert_eq!(changes(&old, &with(&[("z", "1"), ("y", "2")])), "m=MOVED");
    assert_eq!(
        changes(&old, &with(&[("b", "2"), ("a", "1"), ("a", "1")])),
        ""
    );
}

#[test]
fn sequence_view_class_and_the_catalogs_own_aref_count() {
    let tree = |root: &str, aref: &str, class: &str| {
        format!(
            "{root}<ABLOCK NAME='g'><AREF {aref}>m</AREF></ABLOCK><ABLOCK NAME='m' CLASS='{class}'/>"
        )
    };
    let old = tree("", "SEQUENCE='1' VIEW='a b'", "x");
    let against = |new: String| bare(&old, &new).changes("old", "new", &[]);
    assert_eq!(against(tree("", "VIEW='b  a' SEQUENCE='1'", "x")), "");
    assert_eq!(
        against(tree("", "SEQUENCE='2' VIEW='a b'", "x")),
        "g=CHANGED"
    );
    assert_eq!(against(tree("", "SEQUENCE='1' VIEW='a'", "x")), "g=CHANGED");
    assert_eq!(
        against(tree("", "SEQUENCE='1' VIEW='a b'", "y")),
        "g=CHANGED m=CHANGED"
    );
    assert_eq!(
        against(tree("<AREF>g</AREF>", "SEQUENCE='1' VIEW='a b'", "x")),
        "g=MOVED m=MOVED"
    );
}

#[test]
fn several_revisions_of_one_object_pair_by_version() {
    let history = |revisions: &[u32]| {
        let block = |(id, revision)| format!("<ABLOCK NAME='pump' ID='i{id}' REV='{revision}'/>");
        String::from_iter(revisions.iter().enumerate().map(block))
    };
    assert_eq!(
        bare(&history(&[1, 2]), &history(&[3, 2, 1])).changes("old", "new", &[]),
        "pump=NEW"
    );
}

#[test]
fn without_hashes_or_a_version_an_object_is_changed() {
    let blocks = "<ABLOCK NAME='a'><FILE>a.c</FILE></ABLOCK><ABLOCK NAME='u'><FILE>https://example.invalid/u</FILE></ABLOCK>";
    let s = bare(blocks, blocks);
    assert_eq!(s.changes("old", "new", &[]), "a=CHANGED");
    s.ok(&["diff", "old", "new"]).says(&["no-revision"]);
    s.run(&["diff", "old", "new", "--strict"])
        .exits(2)
        .says(&["no-revision", "no-version"]);
    assert_eq!(
        bare(blocks, &blocks.replace("/u<", "/v<")).changes("old", "new", &[]),
        "a=CHANGED u=CHANGED"
    );
}

#[test]
fn the_company_picks_the_revision() {
    let block = |tier| {
        format!(
            "<ABLOCK NAME='a'><METADATA><REVISIONS><REVISION><CRI COMPANY='oem' REV='1'/><CRI COMPANY='tier1' REV='{tier}'/></REVISION></REVISIONS></METADATA></ABLOCK>"
        )
    };
    let s = bare(&block(1), &block(2));
    s.run(&["diff", "old", "new"])
        .exits(2)
        .says(&["oem, tier1", "--company"]);
    s.run(&["diff", "old", "new", "--company", "teir1"])
        .exits(2)
        .says(&["oem, tier1"]);
    assert_eq!(s.changes("old", "new", &["--company", "oem"]), "");
    assert_eq!(
        s.changes("old", "new", &["--company", "tier1"]),
        "a=CHANGED"
    );
    assert_eq!(s.changes("old", "new", &["--revisions", "ablock"]), "");
}

#[test]
fn a_tombstone_makes_only_its_own_object_reused() {
    let pdx = |files: &[(&str, &str)]| {
        let block = |(file, upd): &(&str, &str)| {
            format!(
                "<ABLOCK UPD='{upd}'><SHORT-NAME>data</SHORT-NAME><FILES><FILE>{file}</FILE></FILES></ABLOCK>"
            )
        };
        format!(
            "<ABLOCKS>{}</ABLOCKS>",
            String::from_iter(files.iter().map(block))
        )
    };
    let s = bare(
        &pdx(&[("a", "DELETED")]),
        &pdx(&[("a", "NEW"), ("b", "NEW")]),
    );
    assert_eq!(s.changes("old", "new", &[]), "data=NEW data=REUSED");
}

#[test]
fn retired_names_pass_from_container_to_container() {
    let s = Scratch::new();
    s.release("v1", &[module("a", "1"), module("b", "1")]);
    s.release("v2", &[module("a", "1")]);
    s.release("v3", &[module("a", "2")]);
    s.ok(&["pack", "v2", "-r", "v1", "-o", "2.zip"]);
    s.ok(&["pack", "v3", "-r", "2.zip", "-o", "3.zip"]);
    assert_eq!(s.changes("3.zip", "v1", &[]), "a=CHANGED b=REUSED");
}

#[test]
fn odx_ships_what_would_be_moved() {
    let s = Scratch::new();
    for (side, path) in [("old", "a.odx-d"), ("new", "b.odx-d")] {
        let block = format!(
            "<ABLOCK><SHORT-NAME>ecu</SHORT-NAME><FILES><FILE>{path}</FILE></FILES></ABLOCK>"
        );
        s.write(
            &format!("{side}/index.xml"),
            format!("<CATALOG F-DTD-VERSION='ODX-2.2.0'><ABLOCKS>{block}</ABLOCKS></CATALOG>"),
        );
        s.write(&format!("{side}/{path}"), "same");
    }
    assert_eq!(s.changes("old", "new", &[]), "ecu=CHANGED");
    assert_eq!(s.sync("old", "new"), ["b.odx-d", "index.xml"]);
}

#[test]
fn many_namesakes_and_a_deep_chain_are_handled() {
    let s = Scratch::new();
    let namesakes = |range: std::ops::Range<u32>| {
        Vec::from_iter(range.map(|n| module("same", "1").with_files(&[(&format!("f{n}"), "")])))
    };
    s.write("a.xml", catalog(&namesakes(0..20_000)));
    s.write("b.xml", catalog(&namesakes(2..20_000)));
    assert_eq!(s.changes("a.xml", "b.xml", &[]), "same=UNUSED same=UNUSED");

    let links = (0..20_000).map(|n| group(&n.to_string(), &[&(n + 1).to_string()]));
    s.write(
        "a.xml",
        catalog(&Vec::from_iter(links.clone().chain([module("20000", "1")]))),
    );
    s.write(
        "b.xml",
        catalog(&Vec::from_iter(links.chain([module("20000", "2")]))),
    );
    assert!(
        s.ok(&["diff", "a.xml", "b.xml", "--limit", "0"])
            .stdout
            .contains("20001 CHANGED")
    );
}
