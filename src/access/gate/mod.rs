//! The one gate. Every protocol passes through [`Gate::pass`], because nothing else can make a [`Grant`].

mod grant;
mod path;
mod protocol;

pub(super) use grant::Grant;
pub(super) use path::{Applicant, Gate, Verdict, release_for};
pub(super) use protocol::{Authentication, Protocol};
