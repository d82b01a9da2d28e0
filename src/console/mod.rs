//! What the console can change, for the administrators whom the gate lets in.

pub mod apps;
mod fields;
