//! `hallpass metadata`.

use std::path::Path;

use super::terminal::say;
use crate::config::Config;
use crate::problem::Result;
use crate::service::Service;

pub async fn run(config: &Path) -> Result<()> {
    let service = Service::open(Config::load_without(config, &["apps", "directory"])?).await?;
    say(service.config.server.idp.metadata(&service.keys.published())?.trim_end());
    Ok(())
}
