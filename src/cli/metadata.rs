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

/// Prints Hallpass's SAML metadata, or the part of it that the options ask for.
pub async fn run(config: &Path, options: Options, output: Output) -> Result<()> {
    let service = Service::open(Config::load_without(config, SERVER_ONLY)?).await?;
    let app = match &options.app {
        Some(id) => Some(service.app(id)?.id.as_str()),
        None => None,
    };
    let details = VendorDetails::new(&service, app)?;
    output.report(&details, || describe(&details, &options))
}

fn describe(details: &VendorDetails, options: &Options) -> String {
    let certificate = details.certificate.trim_end();
    if options.details {
        format!("{}\n\n{certificate}", facts(details.facts()))
    } else if options.certificate {
        certificate.to_owned()
    } else {
        details.xml.trim_end().to_owned()
    }
}
