//! What stands in for the decrypting readers without the feature `encrypt`.

use std::io::Read;
use std::sync::{Arc, Mutex};

use super::frame::Frame;
use super::generations::Chain;
use super::open::Walked;
use super::raw::Raw;
use super::walker::Bytes;
use super::{ReadOptions, arrivals::Arrivals};
use crate::{Error, Report, Result};

fn absent() -> Error {
    Error::unsupported("encryption, which this build leaves out")
}

pub(super) fn unlock(_: Chain, _: &ReadOptions, _: bool) -> Result<Chain> {
    Err(absent())
}

pub(super) fn decrypt(
    _: Arc<Mutex<Arrivals>>,
    _: Frame,
    _: &ReadOptions,
) -> Result<Box<dyn Read + Send>> {
    Err(absent())
}

pub(super) fn ask_early(_: &Raw, _: &ReadOptions) -> Result<()> {
    Ok(())
}

pub(super) fn check(
    _: Chain,
    _: &mut Report,
    _: &ReadOptions,
    _: impl FnMut(Bytes, &ReadOptions) -> Result<Walked>,
) -> Result<()> {
    Ok(())
}
