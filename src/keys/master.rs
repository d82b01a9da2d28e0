//! The master key: a file in `data_dir`, without which the database's secrets cannot be read.

use std::path::Path;

use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::crypto::seal::MasterKey;
use crate::system;

pub const MASTER_KEY_FILE: &str = "master.key";

/// A key is made only for a database that has nothing sealed yet.
pub(super) fn load(data_dir: &Path, database_is_new: bool) -> Result<MasterKey> {
    let path = data_dir.join(MASTER_KEY_FILE);
    if database_is_new {
        system::create_file(
            &path,
            format!("{}\n", system::random_hex::<32>()?).as_bytes(),
        )?;
    }
    let bytes = system::read_file(&path, 1024).map_err(|why| {
        Code::Setup.because(format!(
            "{why}. The database needs this file: copy it from a backup or from another node"
        ))
    })?;
    let key = text::decode(&bytes)
        .ok()
        .and_then(|text| hex::decode(text.trim()).ok()?.try_into().ok());
    MasterKey::new(
        &key.ok_or_else(|| {
            Code::Setup.because(format!("{} is not 64 hex digits", path.display()))
        })?,
    )
}
