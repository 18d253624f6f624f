//! The classic methods, `analyze` and `lab`.

mod analyze;
mod chains;
mod lab;
