//! Where people and their passwords live. A wrong password is a result; an outage is an error.

mod account;
mod combined;
mod ldap;
mod login;
pub mod users_file;

pub use account::{Account, Found, Lockout, Verdict, Wanted};
pub use combined::Directory;
pub use ldap::{GroupState, LdapDirectory, Membership, survey};
pub use login::Login;
