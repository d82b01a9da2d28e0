//! Who can read and write the files that matter.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::{Findings, Level};
use crate::config::Config;
use crate::keys::MASTER_KEY_FILE;
use crate::store::SQLITE_FILE;

pub(super) fn examine(findings: &mut Findings, config: &Config) {
    let data_dir = &config.server.data_dir;
    let mut too_open = |level, path: &Path, bits: u32, what: &str, cure: &str| {
        if let Some(mode) = fs::metadata(path).ok().map(|found| found.mode() & 0o777).filter(|mode| mode & bits != 0) {
            let place = path.display().to_string();
            findings.add(
                level,
                &place,
                format!("its permissions ({mode:o}) let others {what}; run chmod {cure} {place}"),
            );
        }
    };
    for name in [MASTER_KEY_FILE, SQLITE_FILE] {
        too_open(Level::Error, &data_dir.join(name), 0o077, "at it", "600");
    }
    too_open(Level::Error, data_dir, 0o002, "change it", "700");
    too_open(Level::Error, &config.path, 0o002, "change it", "o-w");
    let tls_key = config.operations.tls.iter().map(|tls| &tls.key);
    let secret_files: Vec<_> = config.secret_files.iter().chain(tls_key).chain(&config.directory.users_file).collect();
    for path in &secret_files {
        too_open(Level::Warning, path, 0o007, "read the secrets in it", "o=");
    }

    let Ok(folder) = fs::metadata(data_dir) else {
        let existing = data_dir.ancestors().find(|path| path.exists()).unwrap_or(data_dir);
        return match rustix::fs::access(existing, rustix::fs::Access::WRITE_OK) {
            Ok(()) if existing.is_dir() => {
                findings.add(Level::Ok, "server.data_dir", "will be made at the first start")
            }
            _ => findings.add(
                Level::Error,
                "server.data_dir",
                format!("cannot be made in {}; create it", existing.display()),
            ),
        };
    };
    // Run with sudo, this command can read what the service cannot. The service is whoever owns data_dir.
    let own_files = [MASTER_KEY_FILE, SQLITE_FILE].map(|name| data_dir.join(name));
    for path in secret_files.into_iter().chain([&config.path]).chain(&own_files) {
        if fs::metadata(path).is_ok_and(|file| !is_readable_by_owner_of(&folder, &file)) {
            let cure = format!(
                "give it to the owner or group of {}, as with chown root:hallpass and chmod 640",
                data_dir.display()
            );
            findings.add(
                Level::Warning,
                &path.display().to_string(),
                format!("the service may be unable to read it; {cure}"),
            );
        }
    }
}

fn is_readable_by_owner_of(folder: &Metadata, file: &Metadata) -> bool {
    let bit = if file.uid() == folder.uid() {
        0o400
    } else if file.gid() == folder.gid() {
        0o040
    } else {
        0o004
    };
    folder.uid() == 0 || file.mode() & bit != 0
}
