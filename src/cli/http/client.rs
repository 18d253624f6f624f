//! The requests: what is tried again, and what shows that the file has changed.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::http::{Response, StatusCode, Uri, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body, BodyReader, ResponseExt};

use crate::cli::console;
use crate::cli::failure::describe;
use crate::codec::memory;
use crate::pipeline::lock;

/// The waits before each further try. A try that brings bytes starts them anew.
const WAITS_MS: [u64; 4] = [100, 400, 1200, 3000];
const MAX_RETRY_AFTER: Duration = Duration::from_secs(10);
/// How long a server may be silent.
const PATIENCE: Duration = Duration::from_secs(20);
pub(super) const CONNECTIONS: usize = 4;

pub(super) type Stream = BodyReader<'static>;

pub(super) struct Client {
    agent: Agent,
    url: Uri,
    /// Where it last led, which spares each request the redirects.
    target: Mutex<Uri>,
    version: Version,
}

/// What the server says of the file.
#[derive(Default)]
struct Version {
    size: Option<u64>,
    etag: Option<String>,
    modified: Option<String>,
}

pub(super) enum Opening {
    /// With the first bytes.
    Ranges(Client, Vec<u8>),
    Stream(Client, Stream),
}

/// Its text names no URL, and its kind is none that a reader takes for the end of a file or for a bad
/// sector.
pub(super) enum Fault {
    /// With the time that the server asks for.
    Passing(String, Option<Duration>),
    Lasting(String),
}

impl Fault {
    pub(super) fn passing(why: impl Into<String>) -> Self {
        Self::Passing(why.into(), None)
    }

    fn changed() -> Self {
        Self::Lasting("the file has changed on the server meanwhile".into())
    }

    fn of_status(response: &Response<Body>) -> Self {
        let why = format!("the server answers {}", response.status());
        let wait = text(response, header::RETRY_AFTER).and_then(|it| it.parse().ok());
        match response.status().as_u16() {
            408 | 425 | 429 | 500 | 502..=504 => Self::Passing(why, wait.map(Duration::from_secs)),
            _ => Self::Lasting(why),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        ureq::Error::from(error).into()
    }
}

impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, ConnectionFailed, HostNotFound, Http, Io, Protocol, Timeout};
        match error {
            Io(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Self::passing("the server closed the connection early")
            }
            // That is how TLS refuses a certificate.
            Io(error) if error.kind() == ErrorKind::InvalidData => Self::Lasting(describe(&error)),
            Io(error) => Self::passing(describe(&error)),
            Timeout(_) => Self::passing("the server does not answer in time"),
            HostNotFound | ConnectionFailed => Self::passing(error.to_string()),
            // The text of these can hold a URL.
            Protocol(_) => Self::passing("the server's answer breaks the rules of HTTP"),
            BadUri(_) | Http(_) => {
                Self::Lasting("the URL, or one that it leads to, is not valid".into())
            }
            error => Self::Lasting(error.to_string()),
        }
    }
}

/// Counts the tries that have failed in a row.
#[derive(Default)]
pub(super) struct Retries(usize);

impl Retries {
    /// Waits for the next try, or gives up.
    pub(super) fn after(&mut self, fault: Fault) -> io::Result<()> {
        self.0 += 1;
        match (fault, WAITS_MS.get(self.0 - 1)) {
            (Fault::Lasting(why), _) => Err(io::Error::other(why)),
            (Fault::Passing(why, _), None) => {
                Err(io::Error::other(format!("{why} (tried {} times)", self.0)))
            }
            (Fault::Passing(_, asked), Some(&wait)) => {
                std::thread::sleep(
                    Duration::from_millis(wait).max(asked.unwrap_or_default().min(MAX_RETRY_AFTER)),
                );
                Ok(())
            }
        }
    }
}

fn text(response: &Response<Body>, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

/// The first byte and the total in `bytes 0-99/1234`, each if it is there.
fn content_range(response: &Response<Body>) -> (Option<u64>, Option<u64>) {
    let value = text(response, header::CONTENT_RANGE)
        .and_then(|it| it.strip_prefix("bytes ")?.split_once('/'));
    let (span, total) = value.unwrap_or_default();
    (
        span.split('-').next().and_then(|it| it.trim().parse().ok()),
        total.trim().parse().ok(),
    )
}

/// Some servers give a range with the status of a whole file.
fn with_true_status(mut response: Response<Body>) -> Response<Body> {
    let (start, total) = content_range(&response);
    if response.status() == StatusCode::OK
        && start.is_some_and(|start| start > 0 || total != response.body().content_length())
    {
        *response.status_mut() = StatusCode::PARTIAL_CONTENT;
    }
    response
}

/// For the user and password in `url`. ureq would send them with their percent escapes.
fn authorization(url: &Uri) -> Option<String> {
    let (user, _) = url.authority()?.as_str().rsplit_once('@')?;
    let pair = [user, if user.contains(':') { "" } else { ":" }].concat();
    let pair = Vec::from_iter(percent_encoding::percent_decode_str(&pair));
    Some(format!("Basic {}", BASE64_STANDARD.encode(pair)))
}

impl Version {
    fn of(response: &Response<Body>) -> Self {
        Self {
            size: match response.status() {
                StatusCode::OK => response.body().content_length(),
                _ => content_range(response).1,
            },
            etag: text(response, header::ETAG).map(|it| it.trim_start_matches("W/").into()),
            modified: text(response, header::LAST_MODIFIED).map(Into::into),
        }
    }

    /// Mirrors of one file agree on its tag, but seldom on its time.
    fn differs_from(&self, other: &Self) -> bool {
        fn differ<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> Option<bool> {
            Some(a.as_ref()? != b.as_ref()?)
        }
        let is_other = differ(&self.etag, &other.etag).or(differ(&self.modified, &other.modified));
        differ(&self.size, &other.size) == Some(true) || is_other == Some(true)
    }
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds with a C compiler alone, for any target"
)]
fn agent() -> Agent {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .user_agent(concat!("bsar/", env!("CARGO_PKG_VERSION")))
        .accept_encoding("identity")
        .max_idle_connections_per_host(CONNECTIONS + 1)
        .timeout_resolve(Some(PATIENCE))
        .timeout_connect(Some(PATIENCE))
        .timeout_per_read(Some(PATIENCE))
        .timeout_per_write(Some(PATIENCE));
    config.build().into()
}

impl Client {
    /// Asks for the first `len` bytes, and so learns whether the server gives ranges.
    pub(super) fn open(url: &str, len: u64) -> io::Result<Opening> {
        let url = url.split('#').next().unwrap_or(url).replace(' ', "%20");
        let url: Uri = url
            .parse()
            .map_err(|_| io::Error::other("it is not a valid URL"))?;
        let mut client = Self {
            agent: agent(),
            target: Mutex::new(url.clone()),
            url,
            version: Version::default(),
        };
        let (mut retries, mut range) = (Retries::default(), Some(0..len));
        let response = loop {
            match client.get(range.clone()) {
                // Ranges of an unknown whole are of no use.
                Ok(it)
                    if it.status() != StatusCode::OK
                        && content_range(&it).1.is_none()
                        && range.is_some() =>
                {
                    range = None
                }
                Ok(response) => break response,
                Err(fault) => retries.after(fault)?,
            }
        };
        client.version = Version::of(&response);
        if response.status() == StatusCode::OK {
            if client.version.size.is_none() && text(&response, header::TRANSFER_ENCODING).is_none()
            {
                console::warn(
                    "the server states no length, so a broken download can pass for damage or for an older generation",
                );
            }
            return Ok(Opening::Stream(client, response.into_body().into_reader()));
        } else if range.is_none() {
            return Err(io::Error::other("the server gives only a part of the file"));
        }
        let head = client.complete(0..len.min(client.size()), Some(response))?;
        Ok(Opening::Ranges(client, head))
    }

    pub(super) fn size(&self) -> u64 {
        self.version.size.unwrap_or(0)
    }

    /// An answer about the same file as the first, with all of it, a part, or the word that there is no
    /// such part.
    fn get(&self, range: Option<Range<u64>>) -> Result<Response<Body>, Fault> {
        let target = lock(&self.target).clone();
        let mut request = self.agent.get(&target);
        if let Some(value) = authorization(&target) {
            request = request.header(header::AUTHORIZATION, value);
        }
        if let Some(range) = &range {
            request = request.header(
                header::RANGE,
                format!("bytes={}-{}", range.start, range.end - 1),
            );
        }
        let checked = request
            .call()
            .map(with_true_status)
            .map_err(Fault::from)
            .and_then(|response| match response.status().as_u16() {
                200 | 206 | 416 if self.version.differs_from(&Version::of(&response)) => {
                    Err(Fault::changed())
                }
                200 | 206 | 416 => Ok(response),
                _ => Err(Fault::of_status(&response)),
            });
        *lock(&self.target) = checked
            .as_ref()
            .map_or(&self.url, |it| it.get_uri())
            .clone();
        match checked {
            // The link that it was led to may have run out.
            Err(Fault::Lasting(why)) if target != self.url => Err(Fault::passing(why)),
            checked => checked,
        }
    }

    /// The whole file once more, from `offset` on.
    pub(super) fn resume(&self, offset: u64) -> Result<Stream, Fault> {
        if offset > 0 && self.version.etag.is_none() && self.version.modified.is_none() {
            return Err(Fault::Lasting(
                "the connection broke, and the server cannot go on from there".into(),
            ));
        }
        let response = self.get(None)?;
        if response.status() != StatusCode::OK {
            return Err(Fault::of_status(&response));
        }
        let mut body = response.into_body().into_reader();
        match io::copy(&mut (&mut body).take(offset), &mut io::sink())? == offset {
            true => Ok(body),
            false => Err(Fault::passing("the server closed the connection early")),
        }
    }

    pub(super) fn fetch(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.complete(range, None)
    }

    /// Goes on until it has all of `range`: a server may give less than is asked for, or break off.
    fn complete(
        &self,
        range: Range<u64>,
        mut first: Option<Response<Body>>,
    ) -> io::Result<Vec<u8>> {
        let len = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
        let (mut bytes, mut retries) = (
            memory::reserve(len).map_err(crate::Error::from)?,
            Retries::default(),
        );
        while bytes.len() < len {
            let had = bytes.len();
            let rest = range.start + had as u64..range.end;
            let response = first
                .take()
                .map_or_else(|| self.get(Some(rest.clone())), Ok);
            let outcome = response.and_then(|it| append(it, &rest, &mut bytes));
            match outcome {
                _ if bytes.len() > had => retries = Retries::default(),
                Ok(()) => retries.after(Fault::passing("the server sends an empty range"))?,
                Err(fault) => retries.after(fault)?,
            }
        }
        Ok(bytes)
    }
}

fn append(response: Response<Body>, wanted: &Range<u64>, bytes: &mut Vec<u8>) -> Result<(), Fault> {
    // A cache may answer with all of a file that it has yet to store.
    let skip = match (response.status(), content_range(&response).0) {
        (StatusCode::OK, _) => wanted.start,
        (StatusCode::PARTIAL_CONTENT, Some(start)) if start <= wanted.start => wanted.start - start,
        _ => {
            return Err(Fault::passing(
                "the server sends another range than was asked for",
            ));
        }
    };
    let mut body = response.into_body().into_reader();
    if io::copy(&mut (&mut body).take(skip), &mut io::sink())? == skip {
        (&mut body)
            .take(wanted.end - wanted.start)
            .read_to_end(bytes)?;
        // Only a body that is read to its end frees its connection for the next request.
        let _ = body.read(&mut [0]);
    }
    Ok(())
}
