//! Vendors whose needs Hallpass knows. A preset only fills in an app's policy and claims.

pub mod fundamentals;
