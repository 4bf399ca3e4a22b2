//! The merge driver.

use crate::common::{Run, Scratch};

const BASE: &str = "VERSION \"\"\n\nBU_: Pump\n\nBO_ 1 Status: 8 Pump\n SG_ Speed : 0|8@1+ (1,0) [0|0] \"\" Pump\n";

fn signal(name: &str, start: u8) -> String {
    format!(" SG_ {name} : {start}|8@1+ (1,0) [0|0] \"\" Pump\n")
}

#[test]
fn markers_stand_around_the_conflicting_statement_alone() {
    let s = Scratch::new();
    let [ours, theirs] = [
        BASE.replace("(1,0)", "(2,0)") + &signal("Level", 8),
        BASE.replace("(1,0)", "(3,0)") + &signal("Heat", 16),
    ];
    for (name, text) in [("base", BASE), ("ours", &ours), ("theirs", &theirs)] {
        s.write(name, text);
    }
    let said = s
        .run(&[
            "git-merge",
            "--",
            "base",
            "ours",
            "theirs",
            "7",
            "can/bus.dbc",
        ])
        .exits(1)
        .stdout;
    assert!(
        said.contains("can/bus.dbc") && said.contains("factor"),
        "{said}"
    );
    let line = |factor| format!(" SG_ Speed : 0|8@1+ ({factor},0) [0|0] \"\" Pump\n");
    let marked = format!(
        "<<<<<<< ours\n{}=======\n{}>>>>>>> theirs\n",
        line(2),
        line(3)
    );
    assert_eq!(
        s.read("ours"),
        BASE.replace(&line(1), &marked) + &signal("Level", 8) + &signal("Heat", 16)
    );
}

#[test]
#[ignore = "needs git"]
fn git_merges_what_it_would_call_a_conflict_and_stops_at_an_overlap() {
    let s = Scratch::new();
    let run = |program: &str, line: &str| {
        let mut command = s.program(program, &line.split(' ').collect::<Vec<_>>());
        command
            .env("HOME", s.path("home"))
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env_remove("XDG_CONFIG_HOME");
        Run::of(command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE"))
    };
    let git = |line: &str| {
        run(
            "git",
            &format!("-c user.name=test -c user.email=test@localhost {line}"),
        )
    };
    let commit = |text: String| {
        s.write("my bus.dbc", text);
        git("add *.dbc").exits(0);
        git("commit -qm edit").exits(0);
    };
    git("init -qb main").exits(0);
    commit(BASE.into());
    run(crate::common::BINARY, "git-setup").exits(0);
    for (branch, start) in [("Heat", 16), ("Flow", 12)] {
        git(&format!("checkout -qb {branch} main")).exits(0);
        commit(BASE.to_owned() + &signal(branch, start));
    }
    git("checkout -q main").exits(0);
    commit(BASE.to_owned() + &signal("Level", 8));
    git("merge --no-edit Heat").exits(0);
    assert_eq!(
        s.read("my bus.dbc"),
        BASE.to_owned() + &signal("Level", 8) + &signal("Heat", 16)
    );
    assert!(
        git("merge --no-edit Flow")
            .exits(1)
            .stdout
            .contains("overlap")
    );
    assert!(s.read("my bus.dbc").contains("<<<<<<< ours"));
}
