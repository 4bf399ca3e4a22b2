//! Texts that look like a place and are none, and job files in another encoding.

use std::fs;

use super::Exchange;
use crate::common::{BINARY, Run};

const FALSE_PLACES: [(&str, &str); 12] = [
    ("$SHARE/box", "$SHARE looks like a variable"),
    ("out/${share}/box", "${share} looks like a variable"),
    ("box-$PARTNER", "$PARTNER looks like a variable"),
    ("%Share%/box", "%Share% looks like a variable"),
    ("~plant/box", "only a shell"),
    ("me@plant:/srv/box", "another machine"),
    ("plant.example:box", "another machine"),
    ("10.1.2.30:/srv", "another machine"),
    ("s3:bucket", "s3://bucket/prefix"),
    ("S3:/bucket/box", "s3://bucket/prefix"),
    (r"D:\box", "path of Windows"),
    (r"\\nas\box", "path of Windows"),
];

fn top(x: &Exchange) -> usize {
    fs::read_dir(x.path("")).unwrap().count()
}

#[test]
fn a_false_place_is_refused_in_a_job_a_flag_and_an_argument() {
    let x = Exchange::new();
    x.write("jobs.toml", "");
    let before = top(&x);
    for (place, cause) in FALSE_PLACES {
        x.write(
            "jobs.toml",
            format!("[receive.maker]\nbox = 'v1'\ntarget = '{place}'"),
        );
        let refusal = catsync::run(x.path("jobs.toml"), &Default::default(), |_| {
            panic!("{place}")
        });
        let text = refusal.unwrap_err().to_string();
        assert!(
            text.contains("jobs.toml:3:") && text.contains(cause),
            "{text}"
        );
        let line = format!("send v1 --to acme --outbox {place}");
        x.line(&line).exits(2).says(&[cause]);
    }
    for line in [
        "send v1 --to acme --outbox box --store=~/store",
        "send v1 --to acme --outbox box --receipts ~/back",
        "receive ~/box site",
        "receive v1 ~/site",
        "copy v1 ~/flat",
        "pack v1 -o ~/out.zip",
    ] {
        x.line(line).exits(2).says(&["only a shell"]);
    }
    x.line("receive v1 s3://bucket/site")
        .exits(2)
        .says(&["is an address"]);
    let mut send = x.program(BINARY, &["send", "v1", "--to", "acme", "--outbox", "box"]);
    Run::of(send.env("CATSYNC_STORE", "$DATA/store"))
        .exits(2)
        .says(&["CATSYNC_STORE", "$DATA looks like a variable"]);
    assert_eq!(top(&x), before);
}

#[test]
fn such_a_folder_may_exist_and_other_odd_names_need_not() {
    let x = Exchange::new();
    fs::create_dir(x.path("$SHARE")).unwrap();
    x.line("send v1 --to acme --outbox $SHARE/box").exits(0);
    for target in [
        "2026-03-01T02:30",
        "c$",
        "a%C3%A4",
        "50%",
        "Outer$Inner",
        "~tmp",
        "./a:b",
    ] {
        x.ok(&["receive", "$SHARE/box", target]);
        x.holds(target, "v1");
    }
}

#[test]
fn a_job_file_in_a_code_page_gets_one_warning() {
    let x = Exchange::new();
    let jobs = "store = 'store'\n[send.acme]\nsource = 'v1'\noutbox = 'Prüfung'\n\
                [receive.maker]\nbox = 'Prüfung'\ntarget = 'site'\n";
    x.write(
        "catsync.toml",
        Vec::from_iter(jobs.chars().map(|letter| letter as u8)),
    );
    x.line("run --deny guessed-encoding").exits(2);
    assert!(!x.path("store").exists());
    let run = x
        .line("run")
        .exits(0)
        .says(&["catsync.toml:4:", "Windows-1252", "UTF-8"]);
    assert_eq!(run.stderr.lines().count(), 1);

    let wide = format!("\u{feff}{jobs}");
    for clean in [
        jobs.into(),
        Vec::from_iter(wide.encode_utf16().flat_map(u16::to_le_bytes)),
    ] {
        x.write("catsync.toml", clean);
        assert_eq!(x.line("run").exits(0).stderr, "");
    }
}
