//! Error-correcting codes. Nothing here knows the container.

pub(crate) mod hamming;
#[cfg(test)]
pub(crate) mod noise;
pub(crate) mod reed_solomon;
