//! Changes whose checksums have all been fixed.

use bsar::{Event, Part};

use super::outer::Outer;
use super::*;

fn sample() -> (Files, Outer) {
    let files = Vec::from_iter((0..12).map(|at| (format!("{at:02}"), noise(at, 50_000))));
    let outer = Outer::of(&encrypted(&files, &stored(50_000)));
    assert_eq!(outer.data.len(), 5);
    assert_opens(&outer.to_bytes(), &files, &keyed());
    (files, outer)
}

/// No reader succeeds, and what they deliver until then is right.
#[track_caller]
fn assert_refused(bytes: &[u8], files: &Files) {
    assert!(verify(seekable(bytes)).unwrap().is_intact());
    let report = checked(bytes);
    assert!(
        report.damage.iter().any(|it| it.part == Part::Unauthentic),
        "{report:?}"
    );
    assert!(!report.is_repairable());
    for input in INPUTS {
        let (mut rest, mut all) = (&[][..], files.iter());
        let read = Scan::new(input(bytes), &keyed(), |_| Select::Content).and_then(|mut scan| {
            while let Some(event) = scan.next_event()? {
                match event {
                    Event::Begin(_) => rest = &all.next().unwrap().1,
                    Event::Data(bytes) => rest = rest.strip_prefix(bytes).unwrap(),
                    _ => {}
                }
            }
            Ok(())
        });
        let error = read.unwrap_err();
        assert!(
            error.is_damage() && error.to_string().contains("authentication"),
            "{error}"
        );
    }
    if let Ok(found) = salvaged(bytes, &keyed()) {
        assert!(found.files.iter().all(|it| files.contains(it)));
    }
}

#[test]
fn a_changed_dropped_moved_or_foreign_block_is_refused() {
    let ((files, outer), (_, foreign)) = (sample(), sample());
    for at in 0..outer.data.len() {
        let changes: [&dyn Fn(&mut Outer); 8] = [
            &|it| it.data[at].raw[100] ^= 1,
            &|it| it.data[at].parameters[13] ^= 1,
            &|it| it.data[at].parameters[20] ^= 1,
            &|it| it.data[at].raw.truncate(4096),
            &|it| drop(it.data.remove(at)),
            &|it| it.data.insert(at, it.data[at].clone()),
            &|it| it.data.swap(at, (at + 1) % 5),
            &|it| it.data[at] = foreign.data[at].clone(),
        ];
        for change in changes {
            let mut changed = outer.clone();
            change(&mut changed);
            assert_refused(&changed.to_bytes(), &files);
        }
    }
    let envelope = foreign.envelope.clone();
    assert_refused(&Outer { envelope, ..outer }.to_bytes(), &files);
}

#[test]
fn salvage_gets_the_files_beside_a_forged_block() {
    let (files, mut outer) = sample();
    outer.data[2].raw[0] ^= 1;
    let bytes = outer.to_bytes();
    let found = salvaged(&bytes, &keyed()).unwrap();
    assert_eq!(found.lost, ["05", "06", "07"]);
    assert!(found.files.len() == 9 && found.files.iter().all(|it| files.contains(it)));
    let lost = Vec::from_iter(checked(&bytes).lost.iter().map(|it| it.name().to_vec()));
    assert_eq!(lost, [b"05", b"06", b"07"]);
}

#[test]
fn no_byte_of_the_envelope_can_change() {
    let files = files(2, 100);
    let outer = Outer::of(&encrypted(&files, &WriteOptions::new()));
    for at in 0..outer.envelope.len() {
        let mut changed = outer.clone();
        changed.envelope[at] ^= 1;
        let bytes = changed.to_bytes();
        assert!(
            INPUTS
                .iter()
                .all(|input| scan(input(&bytes), &keyed()).is_err()),
            "{at}"
        );
        assert!(!bsar::verify(seekable(&bytes), &keyed()).is_ok_and(|it| it.is_intact()));
    }
}

#[test]
fn a_block_without_its_tag_is_refused_with_or_without_the_key() {
    let (_, mut outer) = sample();
    outer.data[1].parameters.clear();
    let bytes = outer.to_bytes();
    for input in INPUTS {
        assert!(matches!(verify(input(&bytes)), Err(Error::Invalid { .. })));
        assert!(scan(input(&bytes), &keyed()).unwrap_err().is_damage());
    }
}

/// The zeros that stand in for a lost block pass every inner checksum here.
#[test]
fn a_lost_block_is_never_made_up_for_by_inner_checksums() {
    let files = vec![("zeros".to_owned(), vec![0; 600_000])];
    let mut outer = Outer::of(&encrypted(&files, &stored(1 << 20)));
    outer.data[2].raw[0] ^= 1;
    let bytes = outer.to_bytes();
    assert_eq!(salvaged(&bytes, &keyed()).unwrap().lost, ["zeros"]);
    assert_eq!(checked(&bytes).lost.len(), 1);
}

#[test]
fn a_hostile_cost_is_refused_before_it_is_paid() {
    let options = WriteOptions::new().encrypt(Recipients::new().passphrase("p").unwrap());
    let outer = Outer::of(&pack(&files(1, 10), &options));
    let at = outer
        .envelope
        .windows(4)
        .position(|it| it == b" 18\n")
        .unwrap();
    for factor in [b"21", b"40", b"99"] {
        let mut changed = outer.clone();
        changed.envelope[at + 1..at + 3].copy_from_slice(factor);
        let options = ReadOptions::new().keys(Keys::new().passphrase("p").unwrap());
        let error = Archive::new(seekable(&changed.to_bytes()), &options).unwrap_err();
        assert!(error.to_string().contains("would cost too much"), "{error}");
    }
}
