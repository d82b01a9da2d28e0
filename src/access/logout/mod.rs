//! Single logout. The sign-in here ends first. The browser itself then visits each app, so no
//! third-party cookie is needed.

mod receive;
mod request;
mod round;
mod signing;

pub use receive::{Received, receive};
pub use round::{Progress, Round};
