//! The questions about the directory, most of which it answers itself.

use std::path::PathBuf;

use clap::Args;
use openssl::hash::MessageDigest;
use openssl::x509::X509;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use crate::admin::setup::{self, Draft, Survey};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::cli::terminal::{answer, confirm, facts, read_secret, secret_file, warn};
use crate::config::{Flavour, server_url};
use crate::crypto::certificate;
use crate::person::Dn;
use crate::system;

#[derive(Args)]
#[group(id = "directory")]
pub struct Options {
    /// A domain controller or LDAP server, such as dc1.school.example; repeat for more
    #[arg(long = "directory-url", value_name = "URL")]
    urls: Vec<String>,
    /// Keep people in a users file instead
    #[arg(long, conflicts_with = "urls")]
    no_directory: bool,
    /// The CA that issued the servers' certificates
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// Trust the certificate with this SHA-256 fingerprint, without asking; repeat for more
    #[arg(
        long = "trust-fingerprint",
        value_name = "HEX",
        conflicts_with = "ca_file"
    )]
    fingerprints: Vec<String>,
    /// The account that reads the directory
    #[arg(long, value_name = "NAME")]
    bind_user: Option<String>,
    /// A file that holds its password [default: asked for, or read from standard input]
    #[arg(long, value_name = "FILE")]
    bind_password_file: Option<PathBuf>,
    /// Where the people are [default: an OU named Staff or People, else the whole domain]
    #[arg(long, value_name = "DN")]
    user_base: Option<String>,
    /// Where the groups are [default: an OU named Groups, else the whole domain]
    #[arg(long, value_name = "DN")]
    group_base: Option<String>,
}

pub(super) async fn ask(draft: &mut Draft<'_>, options: Options) -> Result<()> {
    draft.table("directory");
    let given = (options.no_directory || !options.urls.is_empty()).then(|| options.urls.join(" "));
    let typed = answer(
        given,
        "--directory-url (or --no-directory)",
        "Domain controllers, such as dc1.school.example (or \"none\")",
        None,
    )?;
    let parse = |host: &str| {
        server_url(&if host.contains("://") {
            host.to_owned()
        } else {
            format!("ldaps://{host}")
        })
    };
    let urls = typed
        .split([' ', ','])
        .filter(|host| !matches!(*host, "" | "none"))
        .map(parse)
        .collect::<Result<Vec<Url>, _>>();
    let urls = urls.map_err(|why| Code::Setup.because(why))?;
    let Some(first) = urls.first() else {
        draft.set("kind", "file", "add people with `hallpass user add`");
        return Ok(());
    };

    let mut trusted = trust(&urls, &options).await?;
    let (survey, password) = loop {
        let question = "The account that reads the directory, such as svc-sso";
        let user = answer(options.bind_user.clone(), "--bind-user", question, None)?;
        let password = password(options.bind_password_file.as_ref())?;
        match setup::survey(first, &trusted, &user, &password).await {
            Ok(survey) => break (survey, password),
            Err(problem)
                if options.bind_password_file.is_none()
                    && confirm(&format!("{problem}\nTry again?"), false)? => {}
            Err(problem) => return Err(problem),
        }
    };
    let (kind, product) = match survey.flavour {
        Flavour::ActiveDirectory => ("active-directory", "Active Directory"),
        Flavour::OpenLdap => ("ldap", "an LDAP directory"),
    };
    warn(&format!(
        "The bind works. This is {product}, for {}. Its top OUs:",
        one_line(&survey.root)
    ));
    survey
        .units
        .iter()
        .for_each(|unit| warn(&format!("  {}", one_line(unit))));
    // A CA outlasts the controllers' yearly renewals.
    if options.ca_file.is_none()
        && !trusted.is_empty()
        && !survey.authorities.is_empty()
        && setup::is_trusted_by_all(&survey.authorities, &urls).await
    {
        warn(
            "The domain publishes the CA behind that certificate, so the CA is trusted from now on.",
        );
        trusted = survey.authorities.clone();
    }

    draft.set("kind", kind, "");
    draft.set(
        "urls",
        urls.iter().map(Url::as_str).collect::<Vec<_>>(),
        "tried in this order",
    );
    if !trusted.is_empty() {
        let pem = trusted
            .iter()
            .map(|one| one.to_pem())
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        draft.public_file("ca_file", "directory-ca.pem", &pem, "");
    }
    draft.set("bind_user", survey.bind_user.as_str(), "");
    draft.secret(
        "bind_password",
        "bind-password",
        password.expose_secret().as_bytes(),
    );
    let people = answer(
        options.user_base,
        "",
        "Where the people are",
        Some(likely(&survey, &["staff", "people", "users"])),
    )?;
    draft.set(
        "user_base",
        people,
        "nobody outside can sign in; one or a list",
    );
    let groups = answer(
        options.group_base,
        "",
        "Where the groups are",
        Some(likely(&survey, &["groups", "group"])),
    )?;
    draft.set("group_base", groups, "groups elsewhere count for nothing");
    Ok(())
}

/// Empty if this machine trusts the servers already.
async fn trust(urls: &[Url], options: &Options) -> Result<Vec<X509>> {
    if let Some(file) = &options.ca_file {
        return certificate::read_all(&system::read_input(file, 2 << 20)?)
            .map_err(|why| Code::Setup.because(format!("{}: {why}", file.display())));
    }
    if options.fingerprints.is_empty() && setup::is_trusted_by_all(&[], urls).await {
        return Ok(Vec::new());
    }
    let digits = |text: &str| {
        text.chars()
            .filter(char::is_ascii_hexdigit)
            .collect::<String>()
            .to_uppercase()
    };
    let mut trusted = Vec::new();
    for url in urls {
        let shown = setup::shown_certificate(url).await?;
        let fingerprint = certificate::fingerprint(&shown);
        let details = [
            ("Issued to", certificate::name(shown.subject_name())),
            ("For the names", certificate::host_names(&shown).join(", ")),
            ("Issued by", certificate::name(shown.issuer_name())),
            ("Expires", certificate::expiry(&shown).date()),
            ("SHA-256", fingerprint.clone()),
            (
                "Windows thumbprint",
                certificate::fingerprint_by(&shown, MessageDigest::sha1()),
            ),
        ];
        warn(&format!(
            "\n{url} shows this certificate. Compare it with the one in certlm.msc there.\n{}",
            facts(details)
        ));
        let accepted = match options.fingerprints.is_empty() {
            true => confirm("Trust it?", false)?,
            false => options
                .fingerprints
                .iter()
                .any(|given| digits(given) == digits(&fingerprint)),
        };
        if !accepted {
            return Err(Code::Setup
                .because("the certificate was not trusted; give --ca-file, or --trust-fingerprint with its SHA-256"));
        }
        trusted.push(shown);
    }
    Ok(trusted)
}

fn password(file: Option<&PathBuf>) -> Result<SecretString> {
    let password: SecretString = match file {
        Some(file) => secret_file(file)?,
        None => read_secret("Its password", false)?,
    };
    // Windows would answer an empty one with success.
    (!password.expose_secret().is_empty())
        .then_some(password)
        .ok_or_else(|| Code::Setup.because("the password is empty"))
}

fn likely<'a>(survey: &'a Survey, names: &[&str]) -> &'a str {
    let is_named = |unit: &str, name: &str| {
        Dn::parse(unit).is_some_and(|dn| {
            dn.leaf("OU")
                .is_some_and(|own| own.eq_ignore_ascii_case(name))
        })
    };
    names
        .iter()
        .find_map(|name| survey.units.iter().find(|unit| is_named(unit, name)))
        .unwrap_or(&survey.root)
}
