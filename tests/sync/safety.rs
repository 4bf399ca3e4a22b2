//! What must neither be lost nor leak, whatever the folders and file systems around a run are like.

use std::fs;

use fastrand::Rng;

use crate::common::{BINARY, Run, Scratch, module};

/// `v1` is applied to `site`, and `delta.zip` leads to `v2`.
fn step() -> Scratch {
    let s = Scratch::new();
    s.release("v1", &[module("a", "1"), module("b", "1")]);
    s.release(
        "v2",
        &[module("a", "2"), module("b", "1"), module("c", "1")],
    );
    for line in [
        "pack v1 -o full.zip",
        "pack v2 -r v1 -o delta.zip",
        "apply full.zip site",
    ] {
        s.line(line).exits(0);
    }
    s
}

#[test]
fn no_output_of_any_command_replaces_any_input() {
    let s = step();
    s.key("k");
    s.write("v2/notes.txt", "own");
    s.write("v2/.catsyncignore", "*.tmp");
    s.line("send v1 --to acme --outbox box --store store")
        .exits(0);
    s.line("pack v1 -o v1.age --encrypt-to k.pub").exits(0);
    let stored = s
        .everything("store")
        .into_keys()
        .max_by_key(String::len)
        .map(|path| format!("store/{path}"))
        .unwrap();
    let writers = [
        "pack v2 -r OLD -o",
        "diff OLD v2 --catalog-out",
        "inspect v2 -r OLD -o",
        "export v2 -r OLD --as vec -o",
    ];
    let inputs = [
        ("v1", "v1/src/b.c"),
        ("v1", "v2/.catsyncignore"),
        ("site", "site/.catsync/manifest.json"),
        ("v1 --unlisted include", "v2/notes.txt"),
        ("v1 --history full.zip", "full.zip"),
        ("v2 --history v1", "v1/src/a.c"),
        ("v1.age --identity k", "k"),
        ("store:acme --store store", &stored),
    ];
    let lines = writers
        .iter()
        .flat_map(|line| inputs.map(|(old, victim)| (line.replace("OLD", old), victim)));
    let others = [
        ("pack v1 --sign k -o", "k"),
        ("pack v1 --encrypt-to k.pub -o", "k.pub"),
        ("indent v1 -o", "v1/src/a.c"),
        ("copy v1 flat --log", "v1/src/a.c"),
        ("apply delta.zip v1 -o", "v1/src/b.c"),
        ("apply delta.zip v1.age --identity k -o", "k"),
        ("apply delta.zip v1 -n -o", "v1/src/b.c"),
    ];
    for (line, victim) in lines.chain(others.map(|(line, victim)| (line.to_owned(), victim))) {
        let before = fs::read(s.path(victim)).unwrap();
        s.line(&format!("{line} ./v1/../{victim}"))
            .exits(2)
            .says(&["[output-is-input]"]);
        assert_eq!(fs::read(s.path(victim)).unwrap(), before, "{line}");
    }
}

#[cfg(unix)] // Few users of Windows may make a link.
#[test]
fn an_output_is_written_through_its_link() {
    let s = step();
    fs::create_dir(s.path("public")).unwrap();
    std::os::unix::fs::symlink("public/latest", s.path("out")).unwrap();
    for line in [
        "pack v1 -o",
        "diff v1 v2 --catalog-out",
        "inspect v1 -o",
        "export v1 --as vec -o",
        "indent v1 -o",
        "apply delta.zip v1 -o",
    ] {
        s.line(&format!("{line} out")).exits(0);
        assert!(s.path("out").is_symlink(), "{line}");
        fs::remove_file(s.path("public/latest")).unwrap();
    }
    std::os::unix::fs::symlink("../v1/src/a.c", s.path("public/latest")).unwrap();
    s.line("pack v1 -o out")
        .exits(2)
        .says(&["[output-is-input]"]);
}

#[test]
fn a_catalog_of_another_format_is_never_taken_for_an_empty_release() {
    let s = step();
    fs::rename(s.path("v2/catalog.xml"), s.path("v2/release.xml")).unwrap();
    for text in [
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'/>",
        "<?xml version='1.0'?><catalog name='books'><book id='1'/></catalog>",
        "<CATALOG><CD><TITLE>One</TITLE></CD></CATALOG>",
        "<c:catalog xmlns:c='urn:shop'/>",
        "<!DOCTYPE catalog PUBLIC '-//OASIS//DTD XML Catalogs V1.1//EN' 'catalog.dtd'><catalog></catalog>",
        "<sitemap/>",
    ] {
        for name in ["catalog.xml", "index.xml"] {
            s.write(&format!("v2/{name}"), text);
            s.write(&format!("only/{name}"), text);
            assert_eq!(s.changes("v1", "v2", &[]), "a=CHANGED c=NEW", "{text}");
            for source in [
                "only",
                &format!("v2/{name}"),
                &format!("v2 --catalog {name}"),
            ] {
                s.line(&format!("pack {source} -o out.zip")).exits(2);
            }
            s.line("scan only");
            assert_eq!(s.read(&format!("only/{name}")), text);
            fs::remove_file(s.path(&format!("v2/{name}"))).unwrap();
            fs::remove_dir_all(s.path("only")).unwrap();
        }
    }
    // A broken catalog is an error, and another one beside it is no substitute.
    s.write("v2/catalog.xml", "");
    s.line("pack v2 -o out.zip").exits(2);
}

#[test]
fn what_tools_keep_for_themselves_travels_only_if_it_is_listed() {
    let s = Scratch::new();
    let wanted = [
        ".gitignore",
        "CVS/sampler.a2l",
        "RCS/range.csv",
        "a.c",
        "git/config",
    ];
    let strays = [
        ".git/config",
        "lib/.git",
        ".hg/store/x",
        ".svn/wc.db",
        "CVS/Root",
        "RCS/a.c,v",
        "~$plan.docx",
        ".~lock.plan.odt#",
        ".a.c.swp",
        "._a.c",
        "Desktop.ini",
    ];
    wanted
        .iter()
        .chain(&strays)
        .for_each(|path| s.write(&format!("work/{path}"), path));
    s.line("scan work").exits(0);
    s.zip("work.zip", &s.content("work"));
    for source in ["work --unlisted include", "work.zip"] {
        assert_eq!(
            s.line(&format!("pack {source} -o out.zip")).exits(0).stderr,
            ""
        );
        assert_eq!(
            Vec::from_iter(
                s.names("out.zip")
                    .into_iter()
                    .filter(|name| name != "catalog.xml")
            ),
            wanted
        );
    }
    s.write(
        "work/catalog.xml",
        s.read("work/catalog.xml")
            .replace("<FILE>git/", "<FILE>.git/"),
    );
    s.line("pack work -o out.zip")
        .exits(0)
        .says(&[".git/config", "[tool-file]"]);
}

#[test]
fn ignore_patterns_work_as_windows_and_old_macs_write_them() {
    for patterns in [
        "docs\\prices.xls\r\n",
        "*.tmp\r*.xls\r",
        "docs\\*.xls",
        ".\\docs\\",
        "docs\\*\n!docs\\none",
        "\\docs",
        "./docs/prices.xls",
    ] {
        let s = Scratch::new();
        for (path, text) in [
            ("a.c", ""),
            ("#1", ""),
            ("docs/prices.xls", ""),
            (".catsyncignore", &format!("\\#1\n{patterns}")),
        ] {
            s.write(&format!("work/{path}"), text);
        }
        s.line("scan work").exits(0);
        assert_eq!(
            s.read("work/catalog.xml").matches("<FILE>").count(),
            1,
            "{patterns}"
        );
    }
}

#[test]
fn a_container_may_be_zipped_again_by_a_file_manager_unless_it_is_signed() {
    let s = step();
    s.key("k");
    s.line("pack v2 -r v1 -o delta.zip --sign k").exits(0);
    let mut members = s.everything("delta.zip");
    members.extend(
        [".DS_Store", "src/.DS_Store", "__MACOSX/src/._a.c"].map(|name| (name.into(), vec![0])),
    );
    s.zip("again.zip", &members);
    s.line("apply again.zip site --trust k.pub").exits(4);
    s.line("apply again.zip site").exits(0);
    assert_eq!(s.content("site"), s.content("v2"));
}

#[test]
fn a_base_whose_names_went_through_macos_gets_the_senders_names_back() {
    let object = |name: &str, revision| {
        module(name, revision)
            .with_files(&[(&format!("Tür/{name}.c"), &format!("{name} {revision}"))])
    };
    for (flags, has_record) in [
        ("", false),
        ("", true),
        ("--compact", true),
        ("--compact", false),
    ] {
        let s = Scratch::new();
        s.release(
            "v1",
            &[
                object("same", "1"),
                object("geändert", "1"),
                object("gelöscht", "1"),
            ],
        );
        s.release("v2", &[object("same", "1"), object("geändert", "2")]);
        for line in [
            "pack v1 -o full.zip",
            "apply full.zip real",
            &format!("pack v2 -r v1 -o delta.zip {flags}"),
        ] {
            s.line(line).exits(0);
        }
        for (path, bytes) in if has_record {
            s.everything("real")
        } else {
            s.content("real")
        } {
            s.write(
                &format!(
                    "site/{}",
                    String::from_iter(unicode_normalization::UnicodeNormalization::nfd(&*path))
                ),
                bytes,
            );
        }
        s.line("apply delta.zip site -o out.zip").exits(0);
        s.line("apply delta.zip site").exits(0);
        assert_eq!(
            [s.content("site"), s.content("out.zip")],
            [s.content("v2"), s.content("v2")]
        );
    }
}

#[test]
fn every_kind_of_source_is_a_base_and_a_stray_file_is_none() {
    let s = step();
    s.key("k");
    s.line("pack v1 -o v1.age --encrypt-to k.pub --sign k")
        .exits(0);
    s.line("import v1.age --from acme --identity k --trust k.pub")
        .exits(0);
    s.line("import full.zip --from acme --trust k.pub").exits(4);
    for base in [
        "v1",
        "v1/catalog.xml",
        "full.zip",
        "v1.age",
        "store:from/acme",
    ] {
        s.line(&format!("apply delta.zip {base} --identity k -o out.zip"))
            .exits(0);
        assert_eq!(s.content("out.zip"), s.content("v2"));
        assert_eq!(
            s.line(&format!("indent {base} --identity k"))
                .exits(0)
                .stdout,
            s.read("v1/catalog.xml")
        );
    }
    for text in ["notes", "<notes/>"] {
        s.write("v1/notes.txt", text);
        s.line("apply delta.zip v1/notes.txt -o out.zip").exits(2);
    }
}

#[test]
fn a_conflict_names_its_cause() {
    let s = step();
    for (path, bytes) in s.content("v1") {
        s.write(
            &format!("crlf/{path}"),
            String::from_utf8(bytes).unwrap().replace('\n', "\r\n"),
        );
    }
    assert_eq!(
        s.line("apply delta.zip crlf")
            .exits(3)
            .stderr
            .matches("only its line ends differ")
            .count(),
        3
    );
    #[cfg(unix)] // Few users of Windows may make a link.
    {
        fs::rename(s.path("site/src"), s.path("disk")).unwrap();
        std::os::unix::fs::symlink("../disk", s.path("site/src")).unwrap();
        s.line("apply delta.zip site")
            .exits(3)
            .says(&["src is a symbolic link"]);
    }
}

#[cfg(unix)] // Windows has no modes or groups.
#[test]
fn a_replaced_file_keeps_its_mode_and_group_and_a_new_one_gets_its_folders() {
    use std::os::unix::fs::{MetadataExt, chown};
    let s = step();
    let found = |path: &str| {
        s.path(path)
            .metadata()
            .map(|found| (found.mode() & 0o7777, found.gid()))
            .unwrap()
    };
    // Only root can give a file away; for others the groups stay equal.
    let _ = [("site/src", 71), ("site/src/a.c", 72)]
        .map(|(path, group)| chown(s.path(path), None, Some(group)));
    for (path, mode) in [
        ("site/src", 0o2775),
        ("site/src/a.c", 0o640),
        ("site/catalog.xml", 0o600),
        ("v2/src/a.c", 0o755),
        ("delta.zip", 0o600),
    ] {
        s.set_mode(path, mode);
    }
    let (group, folders) = (found("site/src/a.c").1, found("site/src").1);
    s.line("pack v2 -r v1 -o delta.zip").exits(0);
    s.line("apply delta.zip site").exits(0);
    assert_eq!(
        (found("site/src/a.c"), found("site/src/c.c").1),
        ((0o750, group), folders)
    );
    assert_eq!(
        [found("site/catalog.xml").0, found("delta.zip").0],
        [0o600; 2]
    );
}

#[cfg(target_os = "linux")] // It needs LD_PRELOAD.
#[test]
fn a_write_that_fails_only_at_close_is_an_error_and_changes_nothing() {
    const SHIM: &str = "#include <errno.h>\n#include <fcntl.h>\n#include <sys/stat.h>\n#include <sys/syscall.h>\n#include <unistd.h>\n\
        int close(int fd) { struct stat about; int fails = (fcntl(fd, F_GETFL) & 3) && !fstat(fd, &about) && about.st_size > 70000;\n\
        if (syscall(SYS_close, fd)) return -1; if (fails) errno = EIO; return -fails; }\n";
    let s = Scratch::new();
    s.write("shim.c", SHIM);
    Run::of(&mut s.program("cc", &["-shared", "-fPIC", "-o", "shim.so", "shim.c"])).exits(0);
    let mut rng = Rng::with_seed(1);
    // Few files are synced one by one, and many at once.
    for count in [1, 50] {
        let objects =
            |revision| Vec::from_iter((0..count).map(|n| module(&format!("m{n}"), revision)));
        s.release("v1", &objects("1"));
        s.release("v2", &objects("2"));
        s.write(
            "v2/src/m0.c",
            Vec::from_iter(std::iter::repeat_with(|| rng.u8(..)).take(80_000)),
        );
        s.line("pack v2 -r v1 -o delta.zip").exits(0);
        s.line("pack v1 -o out.zip").exits(0);
        let before = (s.content("v1"), s.content("out.zip"));
        for line in [
            "apply delta.zip v1",
            "pack v2 -o out.zip",
            "copy v2 flat --log log",
            "import v2 --from acme",
            "send v2 --to acme --outbox box",
        ] {
            Run::of(
                s.program(BINARY, &Vec::from_iter(line.split(' ')))
                    .env("LD_PRELOAD", s.path("shim.so")),
            )
            .exits(2)
            .says(&["Input/output error"]);
        }
        assert_eq!((s.content("v1"), s.content("out.zip")), before);
    }
}

#[test]
#[ignore = "needs unshare"]
fn a_bind_mount_in_the_target_is_refused_before_anything_changes() {
    let s = step();
    for (path, flags) in [("site/src", ""), ("site/src/a.c", ""), ("site/src", "-n")] {
        let script =
            format!("mount --bind {path} {path} && exec \"$0\" apply delta.zip site {flags}");
        Run::of(&mut s.program("unshare", &["-rm", "sh", "-c", &script, BINARY]))
            .exits(2)
            .says(&["another mount"]);
        assert_eq!(s.content("site"), s.content("v1"));
    }
}

#[cfg(target_os = "linux")] // strace is for Linux.
#[test]
#[ignore = "needs strace"]
fn a_signal_finishes_a_commit_or_else_leaves_nothing_and_a_failure_says_what_to_do() {
    let s = step();
    let under = |fault: &str, line: &str| {
        let inject = format!("inject={fault}");
        // strace counts each thread and each call by itself, and a second signal would end the run on the spot.
        let threads = if fault.contains("signal") {
            "-qq"
        } else {
            "-fqq"
        };
        let args = [threads, "-o", "trace", "-e", &inject, BINARY]
            .into_iter()
            .chain(line.split(' '));
        Run::of(&mut s.program("strace", &Vec::from_iter(args)))
    };
    let before = s.everything("site");
    // The first sync comes before the journal, and the first rename is the journal's.
    assert_eq!(
        under("fsync:signal=TERM:when=1", "-j1 apply delta.zip site")
            .says(&["was stopped"])
            .code,
        None
    );
    assert_eq!(s.everything("site"), before);
    under(
        "rename,renameat,renameat2:signal=INT:when=1",
        "--no-cache apply delta.zip site",
    )
    .exits(0)
    .says(&["it was finished"]);
    assert_eq!(s.content("site"), s.content("v2"));
    under(
        "rename,renameat,renameat2:error=EBUSY:when=2",
        "--no-cache apply full.zip site",
    )
    .exits(2)
    .says(&["run the same command again"]);
    s.line("apply full.zip site").exits(0);
    s.set_mode("v1/src/b.c", 0o755);
    s.line("pack v1 -r site -o mode.zip").exits(0);
    under("chmod,fchmodat:error=EPERM", "apply mode.zip site")
        .exits(2)
        .says(&["cannot set the mode of"]);
}

#[test]
fn a_dry_run_gives_the_verdict_of_the_real_run() {
    let mut codes = std::collections::BTreeSet::new();
    for seed in 0..40 {
        let (s, mut rng) = (step(), Rng::with_seed(seed));
        let long = "n".repeat(300);
        s.zip(
            "long.zip",
            &[
                (long.clone(), vec![1]),
                (
                    "catalog.xml".into(),
                    crate::common::catalog(&[module("a", "1").with_files(&[(&long, "")])]).into(),
                ),
            ]
            .into(),
        );
        s.line("pack v2 -r v1 -o compact.zip --compact --level 1")
            .exits(0);
        let container = rng
            .choice([
                "delta.zip",
                "delta.zip",
                "compact.zip",
                "full.zip",
                "long.zip",
            ])
            .unwrap();
        for _ in 0..rng.u8(..3) {
            let path = rng
                .choice([
                    "site/src/a.c",
                    "site/src/b.c",
                    "site/src/c.c",
                    "site/catalog.xml",
                    "site/.catsync/manifest.json",
                ])
                .unwrap();
            let _ = match rng.u8(..5) {
                0 => fs::remove_file(s.path(path)),
                1 => fs::remove_file(s.path(path)).and_then(|()| fs::create_dir(s.path(path))),
                2 => fs::write(
                    s.path(container),
                    &fs::read(s.path(container)).unwrap()[..99],
                ),
                _ => fs::write(s.path(path), "edited"),
            };
        }
        let line = format!(
            "apply {container} site --format json {}",
            rng.choice([
                "",
                "",
                "--force",
                "--max-removed 0",
                "--force --deny kept-file"
            ])
            .unwrap()
        );
        let before = s.everything("site");
        let dry = s.line(&format!("{line} --dry-run"));
        assert_eq!(s.everything("site"), before);
        let real = s.line(&line);
        assert_eq!(dry.code, real.code, "seed {seed}: {dry:?} {real:?}");
        if real.code == Some(0) {
            assert_eq!(
                ["written", "removed"].map(|key| dry.json()[key].take()),
                ["written", "removed"].map(|key| real.json()[key].take())
            );
        }
        codes.extend(real.code);
    }
    assert!(codes.into_iter().eq([0, 2, 3, 4]));
}
