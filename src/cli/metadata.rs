//! `hallpass metadata`.

use std::path::Path;

use clap::Args;

use super::terminal::{Output, facts};
use crate::admin::vendor_details::VendorDetails;
use crate::base::problem::Result;
use crate::config::{Config, SERVER_ONLY};
use crate::service::Service;

#[derive(Args)]
pub struct Options {
    /// Print the entity ID, URLs, fingerprints and certificate instead of the XML
    #[arg(long)]
    details: bool,
    /// Print only the certificate, as PEM
    #[arg(long, conflicts_with = "details")]
    certificate: bool,
    /// Put first the key that signs for this app
    #[arg(long)]
    app: Option<String>,
}

pub async fn run(config: &Path, options: Options, output: Output) -> Result<()> {
    let service = Service::open(Config::load_without(config, SERVER_ONLY)?).await?;
    let app = options
        .app
        .as_ref()
        .map(|id| service.app(id))
        .transpose()?
        .map(|app| app.id.as_str());
    let details = VendorDetails::new(&service, app)?;
    output.report(&details, || match options {
        Options { details: true, .. } => format!(
            "{}\n\n{}",
            facts(details.facts()),
            details.certificate.trim_end()
        ),
        Options {
            certificate: true, ..
        } => details.certificate.trim_end().to_owned(),
        _ => details.xml.trim_end().to_owned(),
    })
}
