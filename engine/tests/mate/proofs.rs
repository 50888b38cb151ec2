//! The checker against bad proofs. Forgeries are written here from the documented format, with a right checksum.

use yomiai_engine::mate::{Node, Proof, ProofError};

use crate::common::{node, solve};
use crate::{CLASSIC, HUNT, mate, moves, solver};

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let sum = bytes.iter().fold(0x811c_9dc5_u32, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    bytes.extend(sum.to_be_bytes());
    bytes
}

/// Items are USI moves, `=N` for a reference, and `-K` to give away one piece of the kind numbered K.
fn forge(sfen: &str, items: &str) -> Result<Proof, ProofError> {
    let mut body = Vec::new();
    let mut checks = 0_u32;
    for item in items.split_whitespace() {
        match item.split_at(1) {
            ("=", number) => body.extend([0x80, 0, number.parse().unwrap()]),
            ("-", kind) => body.extend([0xc0 | kind.parse::<u8>().unwrap(), 1]),
            _ => {
                body.extend(moves(item)[0].code().to_be_bytes());
                checks += 1;
            }
        }
    }
    let length = (body.len() as u32).to_be_bytes();
    let checks = checks.to_be_bytes();
    Proof::verify(&sealed(
        [&b"YomiMate\x01"[..], &length, &checks, &[0, sfen.len() as u8], sfen.as_bytes(), &body].concat(),
    ))
}

#[test]
fn a_proof_written_from_the_format_verifies() {
    let proof = forge(CLASSIC, "1f5b+ S*4b S*6b").unwrap();
    assert_eq!((proof.plies(), proof.line().len()), (3, 3));
}

#[test]
fn false_claims_are_refused_with_the_reason() {
    let m = |text| moves(text)[0];
    assert_eq!(forge(CLASSIC, "1f2e"), Err(ProofError::NotCheck(m("1f2e"))));
    assert_eq!(forge(CLASSIC, "1f5b+"), Err(ProofError::Unanswered(m("4a5b"))));
    assert_eq!(forge(CLASSIC, "1f5b+ S*4b"), Err(ProofError::Cut));
    assert_eq!(forge(CLASSIC, "1f5b+ S*4b =1"), Err(ProofError::WrongReference(1)));
    assert_eq!(forge(CLASSIC, "1f5b+ S*4b =9"), Err(ProofError::WrongReference(9)));
    assert!(matches!(forge(CLASSIC, "1f5b+ S*4b S*6b S*6b"), Err(ProofError::Malformed(_))));
    assert!(matches!(forge(CLASSIC, "-6 1f5b+ S*4b S*6b"), Err(ProofError::Malformed(_))));
    assert!(matches!(forge(CLASSIC, "-3 1f5b+ S*4b S*6b"), Err(ProofError::Illegal(..))));
    assert!(matches!(forge("7nk/9/7G1/9/9/9/9/9/9 b P 1", "P*1b"), Err(ProofError::Illegal(..))));
    assert!(matches!(forge("9/9 b - 1", "P*1b"), Err(ProofError::Root(_))));
}

#[test]
fn perpetual_check_is_cyclic() {
    assert_eq!(forge("8k/6+R2/8P/9/9/9/9/9/9 b - 1", "=0"), Err(ProofError::WrongReference(0)));
    assert_eq!(forge("8k/6+R2/8p/9/9/9/9/9/9 b - 1", "3b3a 3a3b =0"), Err(ProofError::Cyclic));
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let bytes = mate(&node(CLASSIC)).proof.as_bytes().to_vec();
    for at in 1..bytes.len() {
        assert_eq!(Proof::verify(&bytes[..at]), Err(ProofError::Cut));
        let mut altered = bytes.clone();
        altered[at] ^= 2;
        assert!(Proof::verify(&altered).is_err());
    }
    assert_eq!(Proof::verify(b""), Err(ProofError::NotAProof));
    assert_eq!(Proof::verify(b"YomiMate\x02"), Err(ProofError::Version(2)));
    assert_eq!(Proof::verify(&[&bytes[..], &[0]].concat()), Err(ProofError::Altered));
    assert_eq!(Proof::verify(&[bytes, vec![0; Proof::MAX_BYTES]].concat()), Err(ProofError::TooLarge));
    assert_eq!(Proof::verify(b"YomiMate\x01\0\0\0\0\xff\xff\xff\xff"), Err(ProofError::TooLarge));
}

#[test]
fn a_forgery_that_passes_is_a_real_mate() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (sfen, rounds) in [(CLASSIC, 20_000), (HUNT, 500)] {
        let proof = mate(&node(sfen)).proof;
        for _ in 0..rounds {
            let mut bytes = proof.as_bytes()[..proof.as_bytes().len() - 4].to_vec();
            for _ in 0..rng.usize(1..3) {
                let to = rng.usize(9..bytes.len());
                let from = rng.usize(9..bytes.len());
                bytes[to] = if rng.bool() { rng.u8(..) } else { bytes[from] };
            }
            if let Some(forged) = Proof::verify(&sealed(bytes)).ok().filter(|forged| *forged != proof) {
                let root = Node::from(*forged.position());
                let verdict = solve(&mut solver(), &root, &Default::default());
                assert_eq!(crate::common::answer(&root, &verdict), Some(true));
            }
        }
    }
}
