//! Who can read and write the files that matter.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::{Findings, Level};
use crate::config::{Config, PACKAGED_DATA_DIR, PACKAGED_FOLDER};
use crate::keys::MASTER_KEY_FILE;
use crate::store::SQLITE_FILE;

pub(super) fn examine(findings: &mut Findings, config: &Config) {
    let data_dir = &config.server.data_dir;
    let mut too_open = |level, path: &Path, bits: u32, what: &str, cure: &str| {
        if let Some(mode) = fs::metadata(path)
            .ok()
            .map(|found| found.mode() & 0o777)
            .filter(|mode| mode & bits != 0)
        {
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
    let secret_files: Vec<_> = config
        .secret_files
        .iter()
        .chain(tls_key)
        .chain(&config.directory.users_file)
        .collect();
    for path in &secret_files {
        too_open(Level::Warning, path, 0o007, "read the secrets in it", "o=");
    }

    if !data_dir.exists() {
        let existing = data_dir
            .ancestors()
            .find(|path| path.exists())
            .unwrap_or(data_dir);
        match rustix::fs::access(existing, rustix::fs::Access::WRITE_OK) {
            Ok(()) if existing.is_dir() => findings.add(
                Level::Ok,
                "server.data_dir",
                "will be made at the first start",
            ),
            _ => findings.add(
                Level::Error,
                "server.data_dir",
                format!("cannot be made in {}; create it", existing.display()),
            ),
        }
    }
    reach_of_the_service(findings, config);
}

/// Run with sudo, this command can read what the service cannot. The service is whoever owns its data folder.
fn reach_of_the_service(findings: &mut Findings, config: &Config) {
    let (data_dir, is_packaged) = (
        &config.server.data_dir,
        config.path.starts_with(PACKAGED_FOLDER),
    );
    let Ok(service) = fs::metadata(if is_packaged {
        Path::new(PACKAGED_DATA_DIR)
    } else {
        data_dir
    }) else {
        return;
    };
    if is_packaged && !data_dir.starts_with(PACKAGED_DATA_DIR) {
        let is_owned = fs::metadata(data_dir).is_ok_and(|folder| folder.uid() == service.uid());
        let cure = format!(
            "run chown -R hallpass: {0}, and add ReadWritePaths={0} with systemctl edit hallpass",
            data_dir.display()
        );
        findings.add(
            if is_owned {
                Level::Warning
            } else {
                Level::Error
            },
            "server.data_dir",
            format!("the service must be let in: {cure}"),
        );
    }
    let tls = config
        .operations
        .tls
        .iter()
        .flat_map(|tls| [&tls.key, &tls.certificate]);
    let own_files = [MASTER_KEY_FILE, SQLITE_FILE].map(|name| data_dir.join(name));
    let all = config
        .files_read
        .iter()
        .chain(tls)
        .chain(&config.directory.users_file)
        .chain([&config.path])
        .chain(&own_files);
    for path in all
        .filter_map(|path| path.canonicalize().ok())
        .collect::<BTreeSet<_>>()
    {
        let place = path.display().to_string();
        let is_closed =
            |part: &Path| fs::metadata(part).is_ok_and(|found| !lets_in(&service, &found));
        if is_packaged
            && ["/home", "/root", "/tmp", "/var/tmp"]
                .iter()
                .any(|hidden| path.starts_with(hidden))
        {
            findings.add(
                Level::Error,
                &place,
                format!(
                    "the service's sandbox hides this folder; move the file to {PACKAGED_FOLDER}"
                ),
            );
        } else if let Some(closed) = path.ancestors().find(|part| is_closed(part)) {
            let cure = "give it to the service's user or group, as with chown hallpass";
            findings.add(
                Level::Warning,
                &place,
                format!(
                    "the service may be unable to open {}; {cure}",
                    closed.display()
                ),
            );
        }
    }
}

/// By the mode alone: further groups and ACLs are not seen.
fn lets_in(service: &Metadata, target: &Metadata) -> bool {
    let shift = if target.uid() == service.uid() {
        6
    } else if target.gid() == service.gid() {
        3
    } else {
        0
    };
    service.uid() == 0 || (target.mode() >> shift) & if target.is_dir() { 0o1 } else { 0o4 } != 0
}
