//! What a master needs to keep the top of the tree and lease the rest.

use yomiai_engine::mate::{Limits, Node, NodeError, Proof, ProofError, Verdict};

use crate::common::{node, solve};
use crate::{CLASSIC, HUNT, mate, moves, solver};

#[test]
fn a_path_holds_only_checks_and_legal_replies() {
    let root = node(CLASSIC);
    assert!(matches!(root.after(&moves("1f2e")), Err(NodeError::NotCheck(_))));
    assert!(matches!(root.after(&moves("1f5b+ 5a5b")), Err(NodeError::Illegal(..))));
    assert_eq!(root.after(&moves("1f5b+")).unwrap().moves().len(), 2);
    assert_eq!(root.after(&vec![moves("1f5b+")[0]; 100_000]), Err(NodeError::TooLong));
}

#[test]
fn an_open_node_gives_the_numbers_of_every_child() {
    for path in ["", "R*5i"] {
        for nodes in [0, 50] {
            let node = node(HUNT).after(&moves(path)).unwrap();
            let Verdict::Unknown { numbers, children, .. } =
                solve(&mut solver(), &node, &Limits::default().nodes(nodes))
            else {
                panic!("decided too soon");
            };
            let mut listed: Vec<_> = children.iter().map(|child| child.m).collect();
            let mut expected = node.moves();
            listed.sort();
            expected.sort();
            assert_eq!(listed, expected);
            assert!(numbers.proof > 0);
            assert!(numbers.disproof > 0);
            assert_eq!(children.iter().any(|child| child.late), !node.attacker_to_move());
        }
    }
}

#[test]
fn a_return_to_the_path_is_a_no_mate_only_on_that_path() {
    let root = node("8k/6+R2/9/9/9/9/9/9/9 b 4G 1");
    let around = root.after(&moves("3b3a 1a1b 3a3b 1b1a")).unwrap();
    let mut solver = solver();
    assert!(matches!(solve(&mut solver, &around, &Limits::default()), Verdict::NoMate { depends_on_path: true, .. }));
    assert!(matches!(solve(&mut solver, &root, &Limits::default()), Verdict::Mate(_)));

    let hopeless = node("8k/9/9/9/9/9/9/9/9 b G 1").after(&moves("G*1b")).unwrap();
    assert!(matches!(
        solve(&mut solver, &hopeless, &Limits::default()),
        Verdict::NoMate { depends_on_path: false, .. }
    ));
}

/// Proves a node by joining proofs that separate solvers found `depth` plies below it.
fn joined(node: &Node, depth: usize) -> Proof {
    let whole = mate(node);
    if depth == 0 {
        return whole.proof;
    }
    let moves = if node.attacker_to_move() { vec![whole.line[0]] } else { node.moves() };
    let parts: Vec<Proof> = moves.iter().rev().map(|&m| joined(&node.after(&[m]).unwrap(), depth - 1)).collect();
    Proof::join(node, &parts).unwrap()
}

#[test]
fn proofs_of_children_join_into_a_proof_of_the_root() {
    for (sfen, depth) in [(CLASSIC, 4), (HUNT, 3)] {
        let proof = joined(&node(sfen), depth);
        assert!(Proof::verify(proof.as_bytes()).unwrap().proves(&node(sfen)));
    }
}

#[test]
fn a_missing_child_is_named() {
    let root = node(CLASSIC);
    let replies = moves("4a5b 6a5b");
    let checked = root.after(&moves("1f5b+")).unwrap();
    let one = mate(&checked.after(&replies[..1]).unwrap()).proof;
    assert!(!one.proves(&checked));
    assert_eq!(Proof::join(&checked, [&one]), Err(ProofError::Unanswered(replies[1])));
    assert_eq!(Proof::join(&root, [&one]), Err(ProofError::NoCheckProven));
}
