//! Checks that no app could take a person in the users file for somebody else.

use super::findings::{Findings, Level};
use crate::base::problem::Code;
use crate::directory::Found;
use crate::service::Service;

/// Reports each person who would be refused for resembling another.
pub(super) async fn examine(findings: &mut Findings, service: &Service) {
    let (directory, wanted) = (&service.directory, service.wanted());
    let Some(users) = directory.users_file().and_then(|file| file.users().ok()) else {
        return;
    };
    for user in users.iter().filter(|user| !user.disabled) {
        let Ok(Found::One(account)) = directory.find_again(&user.person, wanted).await else {
            continue;
        };
        let place = format!("directory.users_file ({})", user.person.username);
        match directory.complete(&account, wanted).await {
            Ok(person) => {
                let admin_groups = service.config.administrators.as_deref().unwrap_or_default();
                if person.guest && person.is_in_any(admin_groups) {
                    let message = "is a guest, and so cannot use the console; make an account in the directory an administrator";
                    findings.add(Level::Warning, &place, message);
                }
                for attribute in &person.shared_attributes {
                    let effect = "so apps that know people by it refuse both; give each their own";
                    findings.add(
                        Level::Error,
                        &place,
                        format!("someone else in the file has the same {attribute}, {effect}"),
                    );
                }
            }
            Err(problem) if problem.code == Code::GuestClash => {
                findings.add(
                    Level::Error,
                    &place,
                    format!("{}, and cannot sign in; change one of them. If they are one person, remove the guest: \
the directory's account has its own GUID and second factors", problem.cause),
                );
            }
            // The directory's own faults are reported elsewhere.
            Err(_) => return,
        }
    }
}
