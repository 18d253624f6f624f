//! Telling a URL from a path, and showing one without its secrets.

use std::path::Path;
use std::sync::LazyLock;

fn scheme_len(text: &[u8]) -> Option<usize> {
    let has = |scheme: &&str| {
        text.get(..scheme.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(scheme.as_bytes()))
    };
    ["http://", "https://"].into_iter().find(has).map(str::len)
}

/// A file that exists under such a name is still that file.
pub fn is_url(path: &Path) -> bool {
    scheme_len(path.as_os_str().as_encoded_bytes()).is_some() && path.symlink_metadata().is_err()
}

/// A URL without its user, password and query, which may be a signature. `None` for any other path.
pub fn redacted(path: &Path) -> Option<String> {
    let url = is_url(path).then(|| path.to_string_lossy())?;
    let (scheme, rest) = url.split_at(scheme_len(url.as_bytes())?);
    // A password may hold any character, if its user has not escaped it.
    let has_user =
        |at: &usize| !rest[..*at].contains(['/', '?', '#']) || has_password(&rest[..*at]);
    let start = rest
        .match_indices('@')
        .map(|it| it.0)
        .rfind(has_user)
        .map_or(0, |at| at + 1);
    let shown = rest[start..].split(['?', '#']).next().unwrap_or_default();
    Some(format!("{scheme}{shown}"))
}

/// A message with each URL of the command line [`redacted`], whatever that was taken for.
pub fn without_secrets(message: &str) -> String {
    static URLS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
        let words = std::env::args_os().filter_map(|it| it.into_string().ok());
        let pair = |word: String| Some((word.trim().into(), redacted(word.trim().as_ref())?));
        words.filter_map(pair).collect()
    });
    (URLS.iter()).fold(message.into(), |text, (url, shown)| {
        text.replace(url, shown)
    })
}

/// Whether it starts with a name and a colon, and no port follows.
fn has_password(text: &str) -> bool {
    let authority = text.split(['/', '?', '#']).next().unwrap_or_default();
    let after = authority
        .rsplit_once(':')
        .filter(|_| !authority.contains(['@', ']']));
    after.is_some_and(|(_, port)| port.parse::<u16>().is_err())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_left_out() {
        for (url, shown) in [
            (
                "https://ada:w@rd@host:81/a.bsar?sig=x@y#z",
                Some("https://host:81/a.bsar"),
            ),
            ("HTTP://host:81/a@b", Some("HTTP://host:81/a@b")),
            ("http://ada:w/r?d@host/a", Some("http://host/a")),
            ("http.bsar", None),
        ] {
            assert_eq!(redacted(url.as_ref()).as_deref(), shown);
        }
    }
}
