//! An archive with more entries than a reader holds unfolded.

use std::io::Write;

use super::support::*;
use bsar::{Archive, Header, Kind};

#[test]
fn copies_links_and_holes_are_the_same_in_every_pass_and_look_up() {
    let name = |number: usize| format!("{}/{number}", "long".repeat(700));
    let (mut all, mut links) = (Files::new(), Vec::new());
    let bytes = build(&stored(5000), |writer| {
        let mut added = Vec::new();
        for number in 0..9000 {
            let (mut header, mut content) = (sized(&name(number), 20), text(number as u64, 20));
            let source = (number / 100).saturating_sub(11) * 100;
            header.shared = number % 100 == 0;
            added.push(match number % 100 {
                0 | 1 => {
                    header.size = None;
                    let mut file = writer.begin_file(&header).unwrap();
                    file.hole(7).unwrap();
                    file.write_all(&content).unwrap();
                    content.splice(..0, [0; 7]);
                    file.finish().unwrap()
                }
                2 => {
                    writer.begin_file(&header).unwrap().abandon();
                    content.clone_from(&all[source].1);
                    writer.add_copy(&header, &added[source]).unwrap()
                }
                _ => writer.add_file(&header, &content[..]).unwrap(),
            });
            all.push((name(number), content));
        }
        for source in [5050, 6000, 8999] {
            let header = Header::new(format!("link{source}"), Kind::HardLink);
            writer.add_hard_link(&header, &added[source]).unwrap();
            links.push((format!("link{source}"), source));
        }
    });
    let unpacked = unpack(seekable(&bytes)).unwrap().files;
    assert!(unpacked[..all.len()] == all);

    let archive = Archive::from_bytes(bytes).unwrap();
    let sizes = || {
        archive
            .entries()
            .map(|it| it.size() as usize)
            .take(all.len())
    };
    assert!(sizes().eq(all.iter().map(|it| it.1.len())));
    for (name, content) in all[7000..7004].iter().chain(&all[8300..8304]) {
        assert_eq!(read(&archive, name), *content);
    }
    for (name, source) in links {
        assert_eq!(read(&archive, &name), all[source].1);
    }
    assert!(sizes().eq(all.iter().map(|it| it.1.len())));
}
