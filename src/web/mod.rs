//! HTTP. This room translates; the rules live in `signin`, `access` and `admin`.
//!
//! `routes.rs` picks a page. A page in `pages` handles its own form and returns a `Next`, which
//! `flow.rs` turns into the response. `console` is `/admin`, `layout` is what all pages look like,
//! and `http` is the plumbing beneath.

mod console;
mod flow;
mod health;
mod http;
mod layout;
mod next;
mod pages;
mod pending;
mod posted;
mod refusal;
mod routes;

pub use http::{Connections, State, html, protect, redirect};
pub use layout::assets::STYLESHEET;
pub use routes::handle;
