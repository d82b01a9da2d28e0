//! `hallpass link`.

use std::path::Path;

use clap::Subcommand;
use serde_json::json;

use super::terminal::{Output, table, warn};
use crate::audit::Event;
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::config::Config;
use crate::service::Service;
use crate::{access, system};

#[derive(Subcommand)]
pub enum Command {
    /// Print a link that signs USER in to APP. It passes the usual gate, and is audited
    Make {
        app: String,
        user: String,
        /// A page inside the app, where the format allows
        #[arg(long, value_name = "PAGE")]
        to: Option<String>,
    },
    /// Check a link as its receiver should, and say which step fails
    Verify {
        app: String,
        /// The whole link in quotes, or a posted form as token=...
        link: String,
    },
}

/// Runs one of the `link` commands.
pub async fn run(config: &Path, command: Command, output: Output) -> Result<()> {
    match command {
        Command::Make { app, user, to } => make(config, &app, &user, to.as_deref(), output).await,
        Command::Verify { app, link } => verify(config, &app, &link, output).await,
    }
}

/// Prints a link that signs `user` in to `app`, at `page` if one is given.
async fn make(
    config: &Path,
    app: &str,
    user: &str,
    page: Option<&str>,
    output: Output,
) -> Result<()> {
    let (config, _) = Config::load_skipping_faulty_apps(config, &["tls"], Some(app))?;
    let service = Service::open(config).await?;
    let delivery = access::link_for(&service, Event::command(), app, user, page).await?;
    let is_post = matches!(delivery, Delivery::Post { .. });
    if is_post {
        warn("This app is sent the parameters as a posted form. They are shown here as a query.");
    }
    let method = if is_post { "post" } else { "get" };
    let link = delivery.to_link();
    output.report(&json!({ "link": link, "method": method }), || link.clone())
}

/// Prints what a valid link says. For any other, it prints the step that fails, and fails too.
async fn verify(config: &Path, app: &str, link: &str, output: Output) -> Result<()> {
    let (config, _) = Config::load_skipping_faulty_apps(config, &["directory", "tls"], Some(app))?;
    let service = Service::open(config).await?;
    let link_app = service.app(app)?.link()?;
    match link_app.verify(link, system::now()) {
        Ok(claims) => {
            let fields: serde_json::Map<_, _> = claims
                .iter()
                .map(|(name, value)| (name.clone(), json!(value)))
                .collect();
            let rows = claims.into_iter().map(<[String; 2]>::from);
            let text = || format!("The link is valid.\n\n{}", table(["Field", "Value"], rows));
            output.report(&json!({ "valid": true, "fields": fields }), text)
        }
        Err(failure) => {
            let data =
                json!({ "valid": false, "step": failure.step.name(), "detail": failure.detail });
            output.report(&data, || {
                format!("Failing step: {}", one_line(&failure.to_string()))
            })?;
            Err(Code::BadSignature.because("the link is not valid"))
        }
    }
}
