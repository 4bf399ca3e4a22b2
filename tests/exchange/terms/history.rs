//! What `log` and `status` say of the past and the present.

use catsync::{LogOptions, MaxRemoved, Problem, ReceiveOptions, SetOptions, StatusOptions};

use super::options;
use crate::common::Scratch;

fn held(s: &Scratch) -> Option<u64> {
    let status = catsync::status(&StatusOptions::default().store(s.path("store"))).unwrap();
    Some(status.partners[0].acknowledged.as_ref()?.number())
}

#[test]
fn the_log_keeps_rollbacks_and_refusals_and_status_shows_what_is_held() {
    let s = Scratch::new();
    for objects in ["kit:a,b a b", "kit:a,b a=bad b"] {
        s.send_kit(objects, "");
        s.collect();
    }
    assert_eq!(held(&s), Some(2));
    catsync::rollback(s.path("site"), &Default::default()).unwrap();
    s.collect();
    assert_eq!(held(&s), Some(1));

    s.send_kit("kit:a a=fixed", "");
    let braked = ReceiveOptions::default().max_removed(MaxRemoved::Files(0));
    let _ = catsync::receive(&s.path("box").into(), s.path("site"), &braked).unwrap();
    assert_eq!(held(&s), Some(1));
    s.collect();
    assert_eq!(held(&s), Some(3));

    s.take("store/index.sqlite");
    let problems =
        |entry: &catsync::LogEntry| Vec::from_iter(entry.refusals().iter().map(|it| it.problem));
    assert_eq!(
        Vec::from_iter(s.log_entries().iter().map(problems)),
        [
            vec![],
            vec![Problem::RolledBack],
            vec![Problem::TooMuchRemoved]
        ]
    );
    let text = s.line("log --store store").exits(0).stdout;
    assert!(
        text.contains("Z, rolled back 2") && text.contains("stopped by the brake"),
        "{text}"
    );
}

#[test]
fn a_path_finds_each_object_that_had_the_file() {
    let s = Scratch::new();
    s.send_kit("kit:a,b a b", "");
    s.send_kit("kit:a,b a=2 b", "");
    s.edit_catalog(">a<", ">renamed<");
    s.edit_catalog("NAME='a'", "NAME='renamed'");
    s.attempt("");
    let log = |path| catsync::log(&LogOptions::default().store(s.path("store")).object(path));
    for path in ["a.c", "./a.c"] {
        let spans = Vec::from_iter(
            log(path)
                .unwrap()
                .objects
                .iter()
                .map(|it| (it.first, it.last)),
        );
        assert_eq!(spans, [(1, Some(1)), (2, Some(2)), (3, None)]);
    }
    assert!(log(".c").is_err());
}

#[test]
fn a_day_names_the_last_shipment_up_to_its_end() {
    let s = Scratch::new();
    s.send_kit("a", "");
    s.send_kit("a=2", "");
    let day = |at: usize| {
        let time = jiff::Timestamp::try_from(s.log_entries()[at].time()).unwrap();
        jiff::tz::Offset::UTC.to_datetime(time).date()
    };
    let diff = |day| {
        catsync::diff(
            format!("store:acme@{day}"),
            s.path("src"),
            &options(&s, "").pack.sources,
        )
    };
    assert!(
        diff(day(1)).unwrap().is_empty() && diff(day(1).tomorrow().unwrap()).unwrap().is_empty()
    );
    assert!(diff(day(0).yesterday().unwrap()).is_err());
}
