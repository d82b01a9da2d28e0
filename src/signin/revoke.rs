//! The statements that take back what a person has been given. They need no directory, and nothing undoes them.

use crate::base::time::Time;
use crate::person::Guid;
use crate::store::{Statement, ended_sessions, factors, own_devices};
use crate::system;

/// Ends a person's sign-ins, except the one with `spared_id`. Their own devices ask for the second factor again.
pub fn sign_ins_but(guid: Guid, spared_id: &str) -> Vec<Statement> {
    let mut statements = ended_sessions::end_all_but(guid, spared_id, system::now());
    statements.push(own_devices::stop_skipping(guid));
    statements
}

/// Ends all of a person's sign-ins.
pub fn sign_ins(guid: Guid) -> Vec<Statement> {
    sign_ins_but(guid, "")
}

/// Ends a person's sign-ins and forgets their own devices.
pub fn sign_ins_and_devices(guid: Guid) -> Vec<Statement> {
    [sign_ins(guid), vec![own_devices::delete_all(guid)]].concat()
}

/// Removes a person's second factors as well.
pub fn everything(guid: Guid) -> Vec<Statement> {
    [sign_ins_and_devices(guid), vec![factors::delete_all(guid)]].concat()
}

/// Ends everybody's sign-ins and forgets everybody's own devices.
pub fn all_sign_ins_and_devices() -> Vec<Statement> {
    let any_time = Time(i64::MAX);
    [
        ended_sessions::end_lapsed(any_time, any_time, system::now()),
        vec![own_devices::purge(any_time)],
    ]
    .concat()
}
