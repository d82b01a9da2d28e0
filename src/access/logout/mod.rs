//! Single logout. The sign-in here ends first. The browser itself then visits each app, so no
//! third-party cookie is needed.

mod browser;
mod receive;
mod request;
mod round;
mod signing;
mod tour;

pub use browser::{AtLogout, arrive, carry_over, left_open_by_others, left_open_here, sign_out};
pub use receive::{Received, receive};
pub use round::{APPS_REMEMBERED_FOR, LeftOpen, Round};
pub use tour::{Progress, advance};
