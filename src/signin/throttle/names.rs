//! The names of the counters that anyone can cause. Those of an account start with its GUID.

use std::net::IpAddr;

use crate::base::problem::Result;
use crate::crypto::seal::MasterKey;
use crate::directory::Login;

/// The counter for a typed name, whether or not it has an account.
pub(super) fn of_login(master: &MasterKey, login: &Login) -> Result<String> {
    bucket(master, "name", login.stem().as_bytes())
}

/// The counter for a network address.
pub(super) fn of_address(master: &MasterKey, address: IpAddr) -> Result<String> {
    match address {
        IpAddr::V4(address) => bucket(master, "address", &address.octets()),
        // One customer has a whole /64.
        IpAddr::V6(address) => bucket(master, "address", address.octets().split_at(8).0),
    }
}

/// One of 2^20 names, so that visitors cannot make rows without bound, and nothing they type is stored.
fn bucket(master: &MasterKey, kind: &str, value: &[u8]) -> Result<String> {
    Ok(format!(
        "{kind}:{:.5}",
        master.token("throttle", &[kind.as_bytes(), value])?
    ))
}
