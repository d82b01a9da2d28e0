//! `hallpass init`: a few questions, each also a flag, and a first configuration. It overwrites nothing.

mod directory;

use std::path::{Path, PathBuf};

use clap::Args;
use secrecy::ExposeSecret;
use serde_json::json;

use super::check;
use super::terminal::{Output, answer, facts, read_secret, secret_file, until_valid};
use crate::admin::check::Level;
use crate::admin::setup::Draft;
use crate::admin::vendor_details::VendorDetails;
use crate::base::address::secure_url;
use crate::base::problem::{Code, Result};
use crate::config::{PACKAGED_DATA_DIR, PACKAGED_FOLDER, origin};
use crate::crypto::key_file::KeyFile;
use crate::saml::sp_metadata::{MAX_AGGREGATE, Selection, ServiceProvider};
use crate::service::Service;
use crate::{admin, system};

#[derive(Args)]
pub struct Options {
    /// The school's name
    #[arg(long, value_name = "NAME")]
    school: Option<String>,
    /// The address that people will use, such as https://sso.school.example
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
    /// A PFX or PEM certificate for that address [default: none, for use behind a proxy]
    #[arg(long, value_name = "FILE")]
    tls_certificate: Option<String>,
    /// Its private key, if that is a file of its own
    #[arg(long, value_name = "FILE", requires = "tls_certificate")]
    tls_key: Option<String>,
    /// A file that holds the PFX's password
    #[arg(long, value_name = "FILE", requires = "tls_certificate")]
    tls_password_file: Option<PathBuf>,
    /// The address and port to listen on [default: from --base-url with TLS, else 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// Where keys and data go [default: /var/lib/hallpass, or "data" beside a configuration elsewhere]
    #[arg(long, value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    directory: directory::Options,
    /// The metadata from CompliSpace, a file or URL, if you have it yet
    #[arg(long, value_name = "FILE|URL")]
    fundamentals_metadata: Option<String>,
}

pub async fn run(path: &Path, options: Options, output: Output) -> Result<()> {
    let mut draft = Draft::new(path)?;
    let school = answer(
        options.school.clone(),
        "--school",
        "The school's name",
        None,
    )?;
    server(&mut draft, &options)?;
    draft.table("school");
    draft.set("name", school, "");
    draft.comment(r##"logo = "crest.png""##);
    draft.comment(r#"help = "the IT office on extension 210""#);
    directory::ask(&mut draft, options.directory).await?;
    let question = "Metadata from CompliSpace, a file or URL (or Enter to add it later)";
    fundamentals(
        &mut draft,
        answer(options.fundamentals_metadata, "", question, Some(""))?,
    )?;

    let service = Service::open(draft.write()?).await?;
    let details = VendorDetails::new(&service, None)?;
    let findings = admin::check::of_file(path).await;
    let is_sound = findings.count(Level::Error) == 0;
    let next = match is_sound {
        true => {
            "Next, run `systemctl enable --now hallpass`, or `hallpass serve`. Add apps with `hallpass app add`."
        }
        false => "Next, correct the errors above in that file, and run `hallpass check`.",
    };
    output.report(
        &json!({ "config": path, "findings": findings.0, "vendor": details }),
        || {
            format!(
                "\nWrote {}.\n\n{}\n\nSend your vendor these, or the page {}/saml:\n\n{}\n\n{next}",
                path.display(),
                check::describe(&findings),
                service.config.server.base_url,
                facts(details.facts()),
            )
        },
    )?;
    is_sound
        .then_some(())
        .ok_or_else(|| Code::Setup.because("the configuration was written, and has errors"))
}

fn server(draft: &mut Draft<'_>, options: &Options) -> Result<()> {
    let question = "The address that people will use, such as sso.school.example";
    let base_url = until_valid(options.base_url.is_some(), || {
        let typed = answer(options.base_url.clone(), "--base-url", question, None)?;
        let typed = if typed.contains("://") {
            typed
        } else {
            format!("https://{typed}")
        };
        Ok(origin(&typed).map(|(base_url, _)| base_url))
    })?;
    let url = secure_url(&base_url).map_err(|why| Code::Setup.because(why))?;
    let certificate = match url.scheme() {
        "https" => answer(
            options.tls_certificate.clone(),
            "",
            "Its PFX or PEM certificate (or Enter if a proxy does TLS)",
            Some(""),
        )?,
        _ => String::new(),
    };
    let port = url.port_or_known_default().unwrap_or(443);
    let (usual_listen, is_proxied) = match url.scheme() {
        "http" => (format!("127.0.0.1:{port}"), false),
        _ if certificate.is_empty() => ("127.0.0.1:8080".to_owned(), true),
        _ => (format!("0.0.0.0:{port}"), false),
    };
    let usual_data = if draft.path.starts_with(PACKAGED_FOLDER) {
        PACKAGED_DATA_DIR
    } else {
        "data"
    };
    draft.table("server");
    draft.set(
        "base_url",
        base_url,
        "vendors know Hallpass by this: choose it once",
    );
    draft.set("listen", options.listen.clone().unwrap_or(usual_listen), "");
    draft.set(
        "data_dir",
        options
            .data_dir
            .as_deref()
            .map_or(Ok(usual_data.to_owned()), absolute)?,
        "keys and database",
    );
    if is_proxied {
        draft.set(
            "trusted_proxies",
            vec!["127.0.0.1"],
            "whose X-Forwarded-For is believed",
        );
    }
    if certificate.is_empty() {
        Ok(())
    } else {
        tls(draft, options, Path::new(&certificate))
    }
}

/// The files stay where they are, so that a renewal is picked up.
fn tls(draft: &mut Draft<'_>, options: &Options, certificate: &Path) -> Result<()> {
    let bytes = system::read_input(certificate, 1 << 20)?;
    draft.table("tls");
    draft.set(
        "certificate",
        absolute(certificate)?,
        "a renewed file is picked up by itself",
    );
    let needs_password = KeyFile::needs_password(&bytes);
    let mut key_bytes = None;
    if options.tls_key.is_some() || (!needs_password && KeyFile::read(&bytes, None, "").is_err()) {
        let key = answer(
            options.tls_key.clone(),
            "--tls-key",
            "The certificate's private key file",
            None,
        )?;
        key_bytes = Some(system::read_input(Path::new(&key), 1 << 20)?);
        draft.set("key", absolute(Path::new(&key))?, "");
    }
    let (key, separate) = key_bytes
        .as_ref()
        .map_or((&bytes, None), |key| (key, Some(bytes.as_slice())));
    let is_asked = options.tls_password_file.is_none() && KeyFile::needs_password(key);
    let password = until_valid(!is_asked, || {
        let password = match &options.tls_password_file {
            Some(file) => secret_file(file)?,
            None if is_asked => read_secret("The file's password", false)?,
            None => "".into(),
        };
        Ok(KeyFile::read(key, separate, password.expose_secret())
            .map(|_| password)
            .map_err(|why| format!("the TLS key: {why}")))
    })?;
    if !password.expose_secret().is_empty() {
        draft.secret(
            "password",
            "tls-password",
            password.expose_secret().as_bytes(),
        );
    }
    Ok(())
}

fn fundamentals(draft: &mut Draft<'_>, source: String) -> Result<()> {
    if source.is_empty() {
        draft.text += "\n# When CompliSpace sends its metadata: hallpass app add fundamentals --metadata FILE\n";
        return Ok(());
    }
    draft.table("apps.fundamentals");
    draft.set("kind", "fundamentals", "");
    if source.contains("://") {
        draft.set("metadata", source, "");
    } else {
        let bytes = system::read_input(Path::new(&source), MAX_AGGREGATE)?;
        ServiceProvider::read(&bytes, &Selection::default())
            .map_err(|why| Code::Setup.because(format!("{source}: {why}")))?;
        draft.public_file("metadata", "fundamentals.xml", &bytes, "");
    }
    Ok(())
}

fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path)
        .ok()
        .and_then(|path| path.to_str().map(str::to_owned));
    whole.ok_or_else(|| Code::Setup.because(format!("{} is not a usable path", path.display())))
}
