//! AES-256-GCM for an increment's blocks and its note, and a keystream for temporary files.

use std::io;

use aes::Aes256;
use aes_gcm::aead::AeadInOut;
use aes_gcm::{Aes256Gcm, KeyInit};
use ctr::Ctr64BE;
use ctr::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};
use zeroize::Zeroizing;

use super::key::Key;
use crate::format::envelope::Tag;

/// The last word of a nonce. For a block it is 1 if that is the last, and else 0.
const NOTE: u32 = 2;

fn nonce(position: u64, purpose: u32) -> [u8; 12] {
    let mut nonce = [0; 12];
    nonce[..8].copy_from_slice(&position.to_le_bytes());
    nonce[8..].copy_from_slice(&purpose.to_le_bytes());
    nonce
}

/// Each position is encrypted only once under its key, so a position is nonce enough.
pub(crate) struct Cipher(Key);

impl Cipher {
    pub(super) fn new(key: Key) -> Self {
        Self(key)
    }

    #[cfg(feature = "write")]
    fn seal(&self, nonce: [u8; 12], context: &[u8], bytes: &mut [u8]) -> [u8; 16] {
        let aead = Aes256Gcm::new(self.0.bytes().into());
        let mac = aead.encrypt_inout_detached(&nonce.into(), context, bytes.into());
        mac.expect("a block is far below GCM's limit").into()
    }

    fn open(&self, nonce: [u8; 12], context: &[u8], bytes: &mut [u8], mac: &[u8; 16]) -> bool {
        let aead = Aes256Gcm::new(self.0.bytes().into());
        (aead.decrypt_inout_detached(&nonce.into(), context, bytes.into(), mac.into())).is_ok()
    }

    #[cfg(feature = "write")]
    pub(crate) fn seal_block(&self, position: u64, is_last: bool, bytes: &mut [u8]) -> Tag {
        let mac = self.seal(nonce(position, is_last.into()), &[], bytes);
        Tag { is_last, mac }
    }

    /// Decrypts `bytes` in place. If it returns false, they are of no use.
    #[must_use]
    pub(crate) fn open_block(&self, position: u64, tag: &Tag, bytes: &mut [u8]) -> bool {
        self.open(nonce(position, tag.is_last.into()), &[], bytes, &tag.mac)
    }

    #[cfg(feature = "write")]
    pub(super) fn seal_note(&self, mut note: Zeroizing<Vec<u8>>, context: &[u8]) -> Vec<u8> {
        let mac = self.seal(nonce(0, NOTE), context, &mut note);
        [&note[..], &mac].concat()
    }

    pub(super) fn open_note(&self, sealed: &[u8], context: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (note, mac) = sealed.split_last_chunk()?;
        let mut note = Zeroizing::new(note.to_vec());
        (self.open(nonce(0, NOTE), context, &mut note, mac)).then_some(note)
    }
}

/// Hides what a temporary file holds, under a key that is never stored.
pub(crate) struct Keystream(Key);

impl Keystream {
    pub(crate) fn random() -> io::Result<Self> {
        Key::random().map(Self)
    }

    /// Encrypts or decrypts the bytes at an `offset` in a `piece`. Other bytes must never be
    /// encrypted for the same place.
    pub(crate) fn apply(&self, piece: u64, offset: u64, bytes: &mut [u8]) {
        let start = (u128::from(piece) << 64).to_be_bytes();
        let mut cipher = Ctr64BE::<Aes256>::new(self.0.bytes().into(), &start.into());
        cipher.seek(offset);
        cipher.apply_keystream(bytes);
    }
}
