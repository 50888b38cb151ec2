//! Signatures. A signature says who made something, not whether it is true.

use std::marker::PhantomData;

use ed25519_dalek::Signature;
use serde::{Deserialize, Serialize};
use tr::tr;

use crate::{Identity, Malformed, PeerKey, Wire};

/// Something that is sent signed.
pub trait Signable: Wire {
    /// Signed along with the bytes, which keeps the signature from passing for any other that the same key makes.
    const DOMAIN: &[u8];
}

/// A value that can be had only by checking its signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signed<T> {
    signer: PeerKey,
    /// Kept as bytes, because postcard has several encodings of one value and the signature is over one of them.
    body: Vec<u8>,
    signature: Signature,
    #[serde(skip)]
    kind: PhantomData<T>,
}

/// Why a signed value cannot be opened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadSignature {
    /// The signer's key did not sign these bytes.
    #[error("{}", tr!("the signature does not match"))]
    Mismatch,
    /// What was signed does not decode.
    #[error(transparent)]
    Malformed(#[from] Malformed),
}

impl<T: Signable> Signed<T> {
    /// Signs a value.
    pub fn new(value: &T, identity: &Identity) -> Signed<T> {
        let body = value.encode();
        Signed {
            signer: identity.peer(),
            signature: identity.sign(&[T::DOMAIN, &body].concat()),
            body,
            kind: PhantomData,
        }
    }

    /// Who claims to have signed it.
    pub fn signer(&self) -> PeerKey {
        self.signer
    }

    /// The version of the protocol that the signed bytes name.
    pub(crate) fn version(&self) -> Option<u8> {
        self.body.first().copied()
    }

    /// Checks the signature and decodes the value.
    pub fn open(&self) -> Result<T, BadSignature> {
        if !self.signer.has_signed(&[T::DOMAIN, &self.body].concat(), &self.signature) {
            return Err(BadSignature::Mismatch);
        }
        Ok(T::decode(&self.body)?)
    }
}
