//! Web addresses that Hallpass is willing to send people and secrets to, and the parameters in them.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use url::{Host, Url};

use super::problem::{Code, Result};

/// Accepts https, and http on loopback.
pub fn secure_url(text: &str) -> Result<Url, String> {
    let url =
        Url::parse(text).map_err(|error| format!("{text:?} is not a web address ({error})"))?;
    // A browser resolves `https:host` against the current page, and drops white space.
    if !text
        .get(url.scheme().len()..)
        .is_some_and(|rest| rest.starts_with("://"))
        || text.contains(|c: char| c.is_control() || c.is_whitespace() || c == '\\')
    {
        return Err(format!("{text:?} is not a plain https:// address"));
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err("the address holds a username or password; leave that part out".into());
    }
    match url.scheme() {
        "https" => Ok(url),
        "http" if is_loopback(&url) => Ok(url),
        _ => Err(format!(
            "{text:?} must start with https:// (http is allowed for loopback only)"
        )),
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Resolves a visitor's `?to=` against an app's address. It cannot leave that origin.
pub fn page_inside(app_url: &str, to: &str) -> Result<Url> {
    let outside = || Code::BadTarget.because(format!("?to= is not a page of {app_url}"));
    if to.len() > 4096 {
        return Err(Code::TooLarge.saying("The page's address is longer than the limit of 4 KiB."));
    }
    let app = Url::parse(app_url).map_err(|_| outside())?;
    let page = app.join(to).map_err(|_| outside())?;
    let plain = !to.contains(|c: char| c.is_control() || c == '\\')
        && page.username().is_empty()
        && page.password().is_none();
    // A path that starts with two slashes becomes another host if the app redirects to it.
    let inside = page.scheme() == app.scheme()
        && page.origin() == app.origin()
        && !page.path().starts_with("//");
    (plain && inside).then_some(page).ok_or_else(outside)
}

pub fn percent_encode(value: &str) -> String {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'.')
        .remove(b'_')
        .remove(b'~');
    utf8_percent_encode(value, RESERVED).to_string()
}

/// Adds to the query, keeping the query and fragment that `url` already has.
pub fn with_query(url: &str, query: &str) -> String {
    let (page, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let joint = match page.contains('?') {
        false => "?",
        true if page.ends_with(['?', '&']) => "",
        true => "&",
    };
    format!("{page}{joint}{query}{fragment}")
}

pub fn link_with<N: AsRef<str>>(url: &str, parameters: &[(N, String)]) -> String {
    let pair = |(name, value): &(N, String)| {
        format!(
            "{}={}",
            percent_encode(name.as_ref()),
            percent_encode(value)
        )
    };
    with_query(
        url,
        &parameters.iter().map(pair).collect::<Vec<_>>().join("&"),
    )
}

/// A query string or form body. Values stay as they were sent until asked for, since signatures cover that spelling.
#[derive(Default)]
pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    const MOST: usize = 100;

    pub fn parse(encoded: &str) -> Result<Self> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        for pair in encoded.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let name = form_decode(name)?;
            if pairs.iter().any(|(seen, _)| *seen == name) {
                return Err(
                    Code::Malformed.saying(format!("The parameter {name:.40} is repeated."))
                );
            }
            if pairs.len() == Self::MOST {
                return Err(Code::TooLarge
                    .saying(format!("There are more than {} parameters.", Self::MOST)));
            }
            pairs.push((name, value.to_owned()));
        }
        Ok(Self(pairs))
    }

    pub fn raw(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn get(&self, name: &str) -> Result<Option<String>> {
        self.raw(name).map(form_decode).transpose()
    }

    pub fn decoded(self) -> Result<Vec<(String, String)>> {
        self.0
            .into_iter()
            .map(|(name, value)| Ok((name, form_decode(&value)?)))
            .collect()
    }

    /// Empty when absent.
    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.get(name)?.unwrap_or_default())
    }
}

fn form_decode(encoded: &str) -> Result<String> {
    let spaced = encoded.replace('+', " ");
    let decoded = percent_decode_str(&spaced).decode_utf8();
    Ok(decoded
        .map_err(|_| Code::Malformed.saying("A parameter is not UTF-8 text."))?
        .into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_https_and_loopback_are_secure() {
        for good in [
            "https://a.example/x?a=1&b=2",
            "http://localhost:1/",
            "http://127.0.0.9/",
            "http://[::1]/",
        ] {
            assert!(secure_url(good).is_ok(), "{good}");
        }
        for bad in [
            "javascript:alert(1)",
            "http://a.example/",
            "http://localhost.example/",
            "http://127.0.0.1@a.example/",
            "https:a.example",
            " https://a.example",
            "https://a.example\\@b.example",
            "/relative",
        ] {
            assert!(secure_url(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_target_page_stays_inside_the_app() {
        let app = "https://app.example/home";
        assert_eq!(
            page_inside(app, "/a b?c=1#d").unwrap().as_str(),
            "https://app.example/a%20b?c=1#d"
        );
        assert!(page_inside(app, "https://app.example/x").is_ok());
        for to in [
            "//evil.example",
            "/\\evil.example",
            "/\t/evil.example",
            "/.//evil.example",
            "https://app.example.evil.example/",
            "https://app.example@evil.example/",
            "https://user@app.example/",
            "http://app.example/",
            "https://app.example:8443/",
            "blob:https://app.example/x",
            "javascript:alert(1)",
        ] {
            assert!(page_inside(app, to).is_err(), "{to}");
        }
    }

    #[test]
    fn a_repeated_parameter_is_refused_however_it_is_spelled() {
        assert!(Parameters::parse("RelayState=1&Relay%53tate=2").is_err());
    }

    #[test]
    fn an_existing_query_and_fragment_are_kept() {
        assert_eq!(
            with_query("https://a/b?c=1#d?e", "f=2"),
            "https://a/b?c=1&f=2#d?e"
        );
        assert_eq!(with_query("https://a/b#d?e", "f=2"), "https://a/b?f=2#d?e");
    }
}
