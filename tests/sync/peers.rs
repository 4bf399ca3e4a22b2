//! Other programs accept what we write.

use std::path::Path;

use crate::common::{Run, Scratch, module, testdata};

#[test]
#[ignore = "needs unzip"]
fn unzip_accepts_every_kind_of_container() {
    let (s, old, new) = (Scratch::new(), testdata("v2"), testdata("v3"));
    s.release("large", &[module("Tür", "1")]);
    s.write("large/src/Tür.c", crate::sync::pack::noise(1, 3_000_000));
    for arguments in [
        &["large"][..],
        &[&new],
        &[&new, "-r", &old],
        &[&new, "-r", &old, "--compact"],
    ] {
        s.ok(&[&["pack", "-o", "c.zip"], arguments].concat());
        Run::of(&mut s.program("unzip", &["-t", "c.zip"])).exits(0);
    }
}

#[test]
#[ignore = "needs python3 with odxtools, and the sample packages in ../shared"]
fn odxtools_loads_a_pdx_rebuilt_from_public_samples() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/samples/pdx");
    let s = Scratch::new();
    let [old, new] =
        ["flxcng-1.pdx", "flxcng-2.pdx"].map(|name| samples.join(name).display().to_string());
    let script = "import odxtools, sys; print(sorted((e.short_name, len(e.services)) for e in odxtools.load_pdx_file(sys.argv[1]).diag_layers))";
    let load = |pdx: &str| {
        Run::of(&mut s.program("python3", &["-c", script, pdx]))
            .exits(0)
            .stdout
    };
    assert_ne!(load(&old), load(&new));
    for flags in [&[][..], &["--compact"]] {
        s.ok(&[&["pack", &new, "-r", &old, "-o", "delta.zip"], flags].concat());
        s.ok(&["apply", "delta.zip", &old, "-o", "rebuilt.pdx"]);
        assert_eq!(load("rebuilt.pdx"), load(&new));
    }
}
