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

pub async fn run(config: &Path, command: Command, output: Output) -> Result<()> {
    match command {
        Command::Make { app, user, to } => {
            let service =
                Service::open(Config::load_sound_apps(config, &["tls"], Some(&app))?.0).await?;
            let delivery =
                access::link_for(&service, Event::command(), &app, &user, to.as_deref()).await?;
            let is_post = matches!(delivery, Delivery::Post { .. });
            if is_post {
                warn(
                    "This app is sent the parameters as a posted form. They are shown here as a query.",
                );
            }
            let link = delivery.to_link();
            output.report(
                &json!({ "link": link, "method": if is_post { "post" } else { "get" } }),
                || link.clone(),
            )
        }
        Command::Verify { app, link } => {
            let service = Service::open(
                Config::load_sound_apps(config, &["directory", "tls"], Some(&app))?.0,
            )
            .await?;
            match service.app(&app)?.link()?.verify(&link, system::now()) {
                Ok(claims) => {
                    let fields: serde_json::Map<_, _> = claims
                        .iter()
                        .map(|(name, value)| (name.clone(), json!(value)))
                        .collect();
                    let rows = claims.into_iter().map(<[String; 2]>::from);
                    let text =
                        || format!("The link is valid.\n\n{}", table(["Field", "Value"], rows));
                    output.report(&json!({ "valid": true, "fields": fields }), text)
                }
                Err(failure) => {
                    let data = json!({ "valid": false, "step": failure.step.name(), "detail": failure.detail });
                    output.report(&data, || {
                        format!("Failing step: {}", one_line(&failure.to_string()))
                    })?;
                    Err(Code::BadSignature.because("the link is not valid"))
                }
            }
        }
    }
}
