//! The diff driver, and `git-setup`.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use catsync::TextStyle;

use super::dbc;
use crate::common::{BINARY, Run, Scratch};

fn driver(s: &Scratch, old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|name| s.path(name).into_os_string());
    let word = OsString::from;
    let arguments = [
        word("n.dbc"),
        old,
        word("0"),
        word("100644"),
        new,
        word("0"),
        word("100644"),
    ];
    let mut text = Vec::new();
    catsync::git_diff(&arguments, &mut text, TextStyle::PLAIN, &Default::default()).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn the_driver_says_what_it_can_and_never_fails() {
    let s = Scratch::new();
    s.write("sound", dbc(0));
    s.write("edited", dbc(8));
    s.write("broken", dbc(0) + "CM_ \"never closed\n");
    s.write("half a catalog", "<CATALOG><ABLOCK");
    s.write("half a zip", b"PK\x03\x04\0\0");
    for (new, expected) in [
        ("edited", "start bit 0 → 8"),
        ("broken", "\n+CM_ \"never closed\n"),
        ("half a catalog", "\n+<CATALOG><ABLOCK"),
        ("half a zip", "binary"),
        ("absent", "not compared: "),
    ] {
        let shown = driver(&s, "sound", new);
        assert!(
            shown.starts_with("diff --catsync a/n.dbc b/n.dbc\n") && shown.contains(expected),
            "{shown}"
        );
    }
    assert_eq!(
        s.line("git-diff -- n.dbc").exits(0).stdout,
        "* Unmerged path n.dbc\n"
    );
}

/// A repository in `repo`, for a user whose home and settings are in the scratch folder.
struct Repository(Scratch);

impl Repository {
    fn new() -> Self {
        let repository = Self(Scratch::new());
        fs::create_dir(repository.0.path("home")).unwrap();
        fs::create_dir(repository.0.path("repo")).unwrap();
        repository.git("init -q");
        repository
    }

    fn run(&self, program: impl AsRef<Path>, folder: &str, arguments: &[&str]) -> Run {
        let mut command = self
            .0
            .program(program.as_ref().to_str().unwrap(), arguments);
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("GIT_"))
        {
            command.env_remove(name);
        }
        command
            .current_dir(self.0.path(folder))
            .env("HOME", self.0.path("home"))
            .env_remove("XDG_CONFIG_HOME")
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env("GIT_CEILING_DIRECTORIES", self.0.path(""));
        Run::of(&mut command)
    }

    #[track_caller]
    fn git(&self, line: &str) -> String {
        let line = format!("-c user.name=test -c user.email=test@localhost {line}");
        self.run("git", "repo", &Vec::from_iter(line.split(' ')))
            .exits(0)
            .stdout
    }

    #[track_caller]
    fn setup(&self, flags: &[&str]) -> String {
        self.run(BINARY, "repo", &[&["git-setup"], flags].concat())
            .exits(0)
            .stdout
    }

    fn commit(&self) {
        self.git("add -A");
        self.git("commit -qm next");
    }
}

#[test]
#[ignore = "needs git"]
fn git_shows_edited_added_removed_and_renamed_files() {
    let repository = Repository::new();
    let s = &repository.0;
    let long = |start_bit| dbc(start_bit) + &"\nCM_ \"a comment that stays\";".repeat(9);
    s.write("repo/my bus.DBC", dbc(0));
    s.write("repo/--help.dbc", dbc(1));
    s.write("repo/gone.a2l", "gone\n");
    s.write("repo/before.dbc", long(2));
    s.write("repo/notes.txt", "one\n");
    repository.commit();
    // Git starts a driver through a shell, so its path may hold anything.
    let program = s
        .path("it's a folder")
        .join(Path::new(BINARY).file_name().unwrap());
    fs::create_dir(program.parent().unwrap()).unwrap();
    fs::hard_link(BINARY, &program)
        .or_else(|_| fs::copy(BINARY, &program).map(drop))
        .unwrap();
    fs::create_dir(s.path("repo/below")).unwrap();
    repository
        .run(&program, "repo/below", &["git-setup"])
        .exits(0);
    assert_eq!(repository.git("status --porcelain"), "");

    s.write("repo/my bus.DBC", dbc(8));
    s.write("repo/--help.dbc", dbc(9));
    s.write("repo/came.odx-d", "<ODX/>\n");
    s.write("repo/after.dbc", long(10));
    s.write("repo/notes.txt", "two\n");
    fs::remove_file(s.path("repo/gone.a2l")).unwrap();
    fs::remove_file(s.path("repo/before.dbc")).unwrap();
    assert!(repository.git("diff").contains("start bit 0 → 8"));
    repository.commit();
    for line in ["diff HEAD~", "show --ext-diff", "log -p --ext-diff"] {
        let shown = repository.git(line);
        for part in [
            "diff --catsync a/my bus.DBC b/my bus.DBC\n",
            "start bit 0 → 8",
            "start bit 1 → 9",
            "rename from before.dbc\nrename to after.dbc\n",
            "start bit 2 → 10",
            "b/came.odx-d\nnew file mode 100644\n",
            "\n+<ODX/>\n",
            "b/gone.a2l\ndeleted file mode 100644\n",
            "\n-gone\n",
            "diff --git a/notes.txt b/notes.txt\n",
        ] {
            assert!(shown.contains(part), "no {part:?} in {line}: {shown}");
        }
    }
}

#[test]
#[ignore = "needs git"]
fn a_second_setup_changes_nothing_and_undo_leaves_what_the_user_wrote() {
    for (flags, attributes, config) in [
        (&[][..], "repo/.git/info/attributes", "repo/.git/config"),
        (
            &["--global"],
            "home/.config/git/attributes",
            "home/.gitconfig",
        ),
        (&["--global"], "home/my attributes", "home/.gitconfig"),
    ] {
        let repository = Repository::new();
        let s = &repository.0;
        let is_named = attributes.contains("my");
        s.write(
            "home/.gitconfig",
            if is_named {
                "[core]\n\tattributesFile = ~/my attributes\n"
            } else {
                ""
            },
        );
        s.write(attributes, "own.dbc -diff\r\n*.bin binary");
        let state = || [s.read(attributes), s.read(config)];
        let before = state();

        let said = repository.setup(flags);
        assert!(
            said.contains("diff.catsync.command") && said.contains("attributes"),
            "{said}"
        );
        let chosen = repository.git("check-attr diff merge -- bus.dbc own.dbc");
        assert_eq!(
            chosen,
            "bus.dbc: diff: catsync\nbus.dbc: merge: catsync\nown.dbc: diff: unset\nown.dbc: merge: catsync\n"
        );
        let after = state();
        assert_eq!(
            (repository.setup(flags), state()),
            ("Git is set up already.\n".into(), after)
        );

        let undo = [flags, &["--undo"]].concat();
        repository.setup(&undo);
        assert_eq!(state(), before);
        assert_eq!(repository.setup(&undo), "Nothing was set up here.\n");
    }
}

#[test]
#[ignore = "needs git"]
fn a_setup_that_cannot_be_made_changes_nothing() {
    let repository = Repository::new();
    repository
        .run(BINARY, "home", &["git-setup"])
        .exits(2)
        .says(&["git"]);
    repository.0.write(
        "repo/.git/info/attributes",
        "# catsync git-setup: begin\n*.bin binary\n",
    );
    let before = repository.0.everything("");
    repository
        .run(BINARY, "repo", &["git-setup"])
        .exits(2)
        .says(&["attributes"]);
    assert_eq!(repository.0.everything(""), before);
}
