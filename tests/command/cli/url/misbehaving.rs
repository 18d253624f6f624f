//! Against a server that does what each test tells it to.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::with_large_archive;
use crate::common::Sandbox;

const SAME: &str = "rm -rf out; bsar unpack $url -C out && diff -r d out/d";

/// It starts out as the right answer.
struct Answer {
    status: u16,
    range: Range<usize>,
    etag: &'static str,
    /// How much of the body is sent.
    sent: usize,
}

/// Serves `file` until the tests end. `spoil` gets each answer with its number. Returns a script's start
/// that sets `url`, and the count of requests.
fn serve(file: Vec<u8>, spoil: fn(usize, &mut Answer, usize)) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!(
        "url='http://ada:secret@{}/a.bsar?sig=secret'",
        listener.local_addr().unwrap()
    );
    let count = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&count);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|it| !it.is_empty());
            let asked = Vec::from_iter(head).iter().find_map(|it| {
                let (first, last) = it.strip_prefix("range: bytes=")?.split_once('-')?;
                Some(first.parse().ok()?..file.len().min(last.parse::<usize>().ok()? + 1))
            });
            let mut answer = Answer {
                status: if asked.is_some() { 206 } else { 200 },
                range: asked.unwrap_or(0..file.len()),
                etag: "one",
                sent: usize::MAX,
            };
            spoil(counter.fetch_add(1, SeqCst), &mut answer, file.len());
            let Answer {
                status,
                range,
                etag,
                sent,
            } = answer;
            let head = format!(
                "HTTP/1.1 {status} X\r\nConnection: close\r\nETag: \"{etag}\"\r\nContent-Length: {}\r\nContent-Range: bytes {}-{}/{}\r\n\r\n",
                range.len(),
                range.start,
                range.end - 1,
                file.len(),
            );
            let _ = stream.write_all(
                &[
                    head.as_bytes(),
                    &file[range.start..][..sent.min(range.len())],
                ]
                .concat(),
            );
        }
    });
    (url, count)
}

#[test]
fn passing_faults_are_got_over() {
    let sandbox = with_large_archive();
    let faults: [fn(usize, &mut Answer, usize); 7] = [
        |_, it, _| it.status = 200,
        |number, it, _| {
            it.status = if [0, 3, 6].contains(&number) {
                503
            } else {
                it.status
            }
        },
        |_, it, _| it.sent = 150_000,
        |_, it, _| it.range.end = it.range.end.min(it.range.start + 100_000),
        |number, it, _| it.range.start += usize::from(number == 3),
        |number, it, len| {
            if number == 4 {
                (it.status, it.range) = (200, 0..len);
            }
        },
        |number, it, len| (it.status, it.range, it.sent) = (200, 0..len, 3_000_000 * (number + 1)),
    ];
    for fault in faults {
        let (url, _) = serve(sandbox.read("a.bsar"), fault);
        sandbox.sh(&format!("{url}; {SAME}"));
    }
}

#[test]
fn an_outage_or_a_change_is_never_called_damage() {
    let sandbox = with_large_archive();
    type Fault = fn(usize, &mut Answer, usize);
    fn is_inside(it: &Answer) -> bool {
        it.range.contains(&4_000_000)
    }
    let faults: [(Fault, &str); 5] = [
        (
            |_, it, _| it.status = if is_inside(it) { 503 } else { 206 },
            "503 Service Unavailable (tried 5 times)",
        ),
        (
            |_, it, _| it.status = if is_inside(it) { 403 } else { 206 },
            "403",
        ),
        (
            |_, it, _| it.etag = if is_inside(it) { "two" } else { "one" },
            "has changed",
        ),
        (
            |_, it, _| {
                it.sent = if is_inside(it) {
                    4_000_000 - it.range.start
                } else {
                    usize::MAX
                }
            },
            "closed the connection",
        ),
        (
            |_, it, len| (it.status, it.range, it.sent) = (200, 0..len, 6_000_000),
            "closed the connection",
        ),
    ];
    let calls = [
        "unpack $url -C $(mktemp -dp .)",
        "unpack $url --salvage -C $(mktemp -dp .)",
        "verify $url",
        "cat $url d/large",
    ];
    std::thread::scope(|scope| {
        for ((fault, message), call) in faults
            .into_iter()
            .flat_map(|it| calls.map(|call| (it, call)))
        {
            let sandbox = &sandbox;
            scope.spawn(move || {
                let (url, count) = serve(sandbox.read("a.bsar"), fault);
                let run = sandbox
                    .shell(&format!("{url}; bsar {call}"))
                    .exits(1)
                    .says(message);
                assert!(
                    !["damage", "lost", "secret"]
                        .iter()
                        .any(|it| run.stderr.contains(it)),
                    "{}",
                    run.stderr
                );
                assert!(
                    count.load(SeqCst) < 40 && sandbox.read("d/large").starts_with(&run.stdout)
                );
            });
        }
    });
}

#[test]
fn a_password_is_decoded_and_a_body_without_a_length_is_warned_of() {
    let sandbox = Sandbox::with_archive();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, file) = (listener.local_addr().unwrap(), sandbox.read("a.bsar"));
    let server = std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        let lines = BufReader::new(&stream).lines().map(Result::unwrap);
        let head = Vec::from_iter(lines.take_while(|it| !it.is_empty()));
        stream
            .write_all(&[&b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n"[..], &file].concat())
            .unwrap();
        head
    });
    (sandbox
        .run(&["verify", &format!("http://ada:p%40ss@{address}/a.bsar")])
        .ok())
    .says("states no length");
    // That is "ada:p@ss".
    assert!(
        server
            .join()
            .unwrap()
            .contains(&"authorization: Basic YWRhOnBAc3M=".into())
    );
}

#[test]
fn a_url_in_the_wrong_place_keeps_its_secrets() {
    let sandbox = Sandbox::with_archive();
    let url = "http://ada:secret@127.0.0.1:1/b.bsar?sig=secret";
    let spaced = format!(" {url}");
    for args in [
        &["list", "a.bsar", url][..],
        &["cat", "a.bsar", url],
        &["list", &spaced],
    ] {
        let run = sandbox.run(args).exits(1).says("127.0.0.1:1/b.bsar");
        assert!(!run.stderr.contains("secret"), "{}", run.stderr);
    }
}
