//! Turns the text of AD FS claim rules into an app's settings. It knows the usual templates and the simple
//! chains between them, and says of every other rule that it was not understood. No rule is ever run.

mod access;
mod claims;
mod directory_query;
mod rule;
mod settings;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod translate;

pub use claims::GroupNames;
#[cfg(any(test, feature = "fuzzing"))]
pub use settings::fit_an_app;
pub use syntax::RuleSet;
pub use translate::{Outcome, Translation};
