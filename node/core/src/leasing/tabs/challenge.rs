//! How a tab proves its key, which on other connections libp2p's handshake does.
//!
//! The master sends a challenge as its first frame, and the tab sends it back signed. All later frames are messages.

use serde::{Deserialize, Serialize};
use yomiai_protocol::{Identity, Malformed, PeerKey, Signable, Signed, Wire};

use crate::encoding::encode;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Challenge {
    pub master: PeerKey,
    /// Never used again.
    pub nonce: [u8; 32],
}

impl Wire for Challenge {
    const MAX_BYTES: usize = 256;

    fn check(&self) -> Result<(), Malformed> {
        Ok(())
    }
}

impl Signable for Challenge {
    const DOMAIN: &[u8] = b"yomiai tab\0";
}

impl Challenge {
    pub fn answer(&self, identity: &Identity) -> Vec<u8> {
        encode(&Signed::new(self, identity))
    }

    /// Who has made an answer, if it is one to this challenge.
    pub fn prover(&self, answer: &[u8]) -> Option<PeerKey> {
        let signed: Signed<Challenge> = postcard::from_bytes(answer).ok()?;
        (signed.open().ok()? == *self).then(|| signed.signer())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_proves_its_key_for_one_challenge_only() {
        let tab = Identity::from_seed([1; 32]);
        let challenge = Challenge { master: Identity::from_seed([2; 32]).peer(), nonce: [3; 32] };
        let mut answer = challenge.answer(&tab);
        assert_eq!(challenge.prover(&answer), Some(tab.peer()));
        assert_eq!(Challenge { nonce: [4; 32], ..challenge.clone() }.prover(&answer), None);
        answer[0] ^= 1;
        assert_eq!(challenge.prover(&answer), None);
    }
}
