//! Checks that no app could take a person in the users file for somebody else.

use super::findings::{Findings, Level};
use crate::base::problem::Code;
use crate::directory::{Directory, Found, Wanted};

/// Reports each person who would be refused for resembling another.
pub(super) async fn examine(findings: &mut Findings, directory: &Directory, wanted: &Wanted) {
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
                    format!("{}, and cannot sign in; change one of them", problem.cause),
                );
            }
            // The directory's own faults are reported elsewhere.
            Err(_) => return,
        }
    }
}
