//! Against a real server.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::time::Duration;

use super::with_large_archive;
use crate::cli::keys::FIRST;
use crate::common::{Sandbox, needs, noise};

/// Serves the sandbox, by http and by https.
struct Nginx<'a> {
    sandbox: &'a Sandbox,
    child: Child,
    ports: [u16; 2],
}

impl<'a> Nginx<'a> {
    fn start(sandbox: &'a Sandbox) -> Self {
        sandbox.sh("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.pem \\
            -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE");
        let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let ports @ [plain, tls] = free.map(|it| it.local_addr().unwrap().port());
        let (root, kinds) = (
            sandbox.root().display(),
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"],
        );
        let temporaries = kinds.map(|it| format!("{it}_temp_path tmp;")).concat();
        sandbox.write("users", "ada:{PLAIN}secret");
        sandbox.write("nginx.conf", format!(
            "daemon off; master_process off; pid pid; error_log stderr; events {{}}
            http {{ {temporaries} log_format brief '$request_method $body_bytes_sent'; access_log requests brief;
                server {{ listen 127.0.0.1:{plain}; listen 127.0.0.1:{tls} ssl; root {root};
                    ssl_certificate tls.pem; ssl_certificate_key tls.key;
                    location /whole/ {{ alias {root}/; max_ranges 0; }}
                    location /private/ {{ alias {root}/; auth_basic x; auth_basic_user_file users; }}
                    location /moved {{ return 302 /a.bsar?sig=secret; }}
                    location /loop {{ return 302 /loop?sig=secret; }} }} }}"
        ));
        let script = "PATH=$PATH:/usr/sbin exec nginx -p . -e stderr -c nginx.conf 2> errors";
        let mut child = Command::new("sh")
            .args(["-c", script])
            .current_dir(sandbox.root())
            .spawn()
            .unwrap();
        while TcpStream::connect(("127.0.0.1", tls)).is_err() {
            assert!(
                child.try_wait().unwrap().is_none(),
                "{}",
                sandbox.read("errors").escape_ascii()
            );
            std::thread::sleep(Duration::from_millis(10));
        }
        Self {
            sandbox,
            child,
            ports,
        }
    }

    fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.ports[0])
    }

    /// How many requests a script makes, and how many bytes it gets.
    #[track_caller]
    fn cost(&self, script: &str) -> (usize, usize) {
        self.sandbox.sh(&format!(": > requests; {script}"));
        // It has one thread, so by its next answer it has logged the earlier ones.
        self.sandbox
            .shell(&format!("bsar list {}", self.url("gone")))
            .exits(1);
        let log = String::from_utf8(self.sandbox.read("requests")).unwrap();
        let sizes = log
            .lines()
            .map(|it| it.strip_prefix("GET ").unwrap().parse::<usize>().unwrap());
        let sizes = Vec::from_iter(sizes.filter(|&it| it > 1000));
        (sizes.len(), sizes.iter().sum())
    }
}

impl Drop for Nginx<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_listing_and_one_file_take_few_requests() {
    if !needs::NGINX.is_met() {
        return;
    }
    let sandbox = with_large_archive();
    let server = Nginx::start(&sandbox);
    sandbox.write("key", FIRST[1]);
    sandbox.write("d/more", noise(8_000_000, 2));
    sandbox.write("d/middle", "text");
    let (pack, lock) = (
        "bsar pack b.bsar d -0 --block-size 512K",
        format!("--recipient {}", FIRST[0]),
    );
    let add = "for i in 1 2 3 4 5; do head -c 100K /dev/urandom > d/new; bsar add b.bsar d; done";
    for (make, key, most) in [
        (pack.into(), "", 4),
        (format!("{pack} --protect 5"), "", 4),
        (format!("{pack} {lock}"), "--identity key", 4),
        (format!("{pack} {lock} --protect 5"), "--identity key", 5),
        (format!("{pack}; {add}"), "", 4),
    ] {
        sandbox.sh(&format!("rm -f b.bsar; {make}"));
        let url = format!("{} {key}", server.url("b.bsar"));
        let list = server.cost(&format!(
            "diff <(bsar list {url}) <(bsar list b.bsar {key})"
        ));
        let cat = server.cost(&format!("bsar cat {url} d/middle | cmp - d/middle"));
        assert!(
            list.0 <= most && cat.0 <= list.0 + 2 && cat.1 < 6 << 20,
            "{make}: {list:?} {cat:?}"
        );
        let whole = server.cost(&format!(
            "rm -rf out; bsar unpack {url} -C out && diff -r d out/d"
        ));
        assert!(whole.1 < 20 << 20, "{make}: {whole:?}");
        // It has 32 blocks or more.
        let checked = server.cost(&format!("bsar verify {}", server.url("b.bsar")));
        assert!(checked.0 < 24, "{make}: {checked:?}");
    }
}

#[test]
fn every_reading_command_works_with_ranges_and_without() {
    if !needs::NGINX.is_met() {
        return;
    }
    let sandbox = with_large_archive();
    let server = Nginx::start(&sandbox);
    let private = server.url("private/a.bsar").replace("//", "//ada:secret@");
    let secure = format!("https://127.0.0.1:{}/a.bsar", server.ports[1]);
    for url in [
        server.url("a.bsar?sig=secret"),
        server.url("whole/a.bsar"),
        server.url("moved"),
        private,
        secure.clone(),
    ] {
        let run = sandbox.sh(&format!(
            "set -e; export SSL_CERT_FILE=tls.pem; u='{url}'; rm -rf out
            bsar unpack $u -C out; diff -r d out/d; bsar cat $u d/a.txt | cmp - d/a.txt
            bsar verify $u --against . --json; bsar info $u; bsar history $u; bsar list $u"
        ));
        assert!(
            run.text().ends_with("d/sub/link\n")
                && !(run.text().to_owned() + &run.stderr).contains("secret")
        );
    }
    #[cfg(all(feature = "mount", target_os = "linux"))]
    if needs::FUSE.is_met() {
        let mount = crate::cli::mount::Mount::new(&sandbox, &server.url("a.bsar"));
        sandbox.sh("diff -r d m/d");
        mount.end_by("kill $pid").ok();
    }

    sandbox.write("empty", "");
    for (call, status, message) in [
        (format!("list {secure}"), 1, "certificate"),
        (
            format!("list {}", server.url("gone?sig=secret")),
            1,
            "404 Not Found",
        ),
        (format!("list {}", server.url("private/a.bsar")), 1, "401"),
        (
            format!("list {}", server.url("loop")),
            1,
            "too many redirects",
        ),
        (format!("list {}", server.url("empty")), 1, "an empty file"),
        (
            format!("repair {}", server.url("a.bsar?sig=secret")),
            2,
            "download it",
        ),
        (
            format!("add {} d", server.url("a.bsar?sig=secret")),
            2,
            "cannot be changed",
        ),
        (server.url("a.bsar?sig=secret"), 2, "a.bsar"),
    ] {
        assert!(
            !sandbox
                .shell(&format!("bsar {call}"))
                .exits(status)
                .says(message)
                .stderr
                .contains("secret")
        );
    }
    sandbox.edit("a.bsar", |bytes| bytes[3_000_000..3_100_000].fill(0));
    let run = sandbox.run(&["unpack", &server.url("a.bsar?sig=secret"), "-C", "lost"]);
    assert!(!run.exits(4).says("--salvage").stderr.contains("secret"));
}
