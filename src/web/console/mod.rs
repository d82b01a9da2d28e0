//! `/admin`: the administrator's console. Its pages are reached only through `routes.rs`.

mod app_form;
mod apps;
mod audit;
mod overview;
mod people;
mod routes;
mod submission;

pub use routes::route;
