//! The top of a proof tree, as a master keeps it.
//!
//! A worker has a whole node to itself until there are workers to spare for it. The node is then split for good: its numbers
//! come from its children, and those are leased in its place.

use std::collections::BTreeMap;

use tr::tr;
use yomiai_engine::mate::{Node, Proof};
use yomiai_engine::shogi::Move;
use yomiai_protocol::{Branch, PeerKey, Trust, limits};

use crate::leasing::{Impossible, OrderId};

pub const ROOT: usize = 0;
/// A tree that has this many nodes grows no further.
const MOST_NODES: usize = 200_000;
/// A move counts as this much harder if it is best tried late, and this much easier for a worker that is on it already.
const LATE: f64 = 8.0;
const WARM: f64 = 0.5;

/// Who says that there is no mate.
pub type Claimant = (PeerKey, Trust);

pub enum State {
    Open,
    /// A worker has given up on it.
    Stuck,
    /// By a proof of its own, or else by its children.
    Mate(Option<Proof>),
    /// On someone's word, or else by its children.
    NoMate(Option<Claimant>),
}

pub struct ProofNode {
    /// The node before, and the move from there.
    parent: Option<(usize, Move)>,
    children: Vec<usize>,
    is_attackers: bool,
    is_late: bool,
    is_split: bool,
    /// The proof and disproof numbers.
    numbers: [f64; 2],
    pub state: State,
    /// The last order whose holder has searched it.
    pub warm: Option<OrderId>,
}

pub struct ProofTree {
    root: Node,
    pub nodes: Vec<ProofNode>,
}

impl ProofNode {
    fn new(parent: Option<(usize, Move)>, is_attackers: bool, warm: Option<OrderId>) -> ProofNode {
        ProofNode {
            parent,
            children: Vec::new(),
            is_attackers,
            is_late: false,
            is_split: false,
            numbers: [1.0; 2],
            state: State::Open,
            warm,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.state, State::Open)
    }
}

impl ProofTree {
    pub fn new(root: Node) -> ProofTree {
        ProofTree { nodes: vec![ProofNode::new(None, root.attacker_to_move(), None)], root }
    }

    fn ancestry(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| Some(self.nodes[index].parent?.0))
    }

    pub fn node(&self, index: usize) -> Node {
        let mut path: Vec<Move> = self.ancestry(index).filter_map(|index| Some(self.nodes[index].parent?.1)).collect();
        path.reverse();
        self.root.after(&path).expect("every place was reached by a move of its parent")
    }

    /// Takes in what an order's holder says of the most-proving line below its node.
    pub fn grow(
        &mut self,
        mut index: usize,
        forks: &[Vec<Branch>],
        order: OrderId,
        by: Claimant,
    ) -> Result<(), Impossible> {
        let mut node = self.node(index);
        for fork in forks {
            let is_full = self.nodes.len() >= MOST_NODES || node.path().len() >= limits::HISTORY;
            if !self.nodes[index].is_open() || self.nodes[index].is_split || is_full {
                break;
            }
            if self.nodes[index].children.is_empty() {
                let first = self.nodes.len();
                let is_attackers = !node.attacker_to_move();
                self.nodes.extend(
                    node.moves().into_iter().map(|m| ProofNode::new(Some((index, m)), is_attackers, Some(order))),
                );
                self.nodes[index].children = (first..self.nodes.len()).collect();
            }
            let mut first = None;
            for branch in fork {
                let reached = |&child: &usize| {
                    self.nodes[child].parent.filter(|(_, m)| m.code() == branch.code).map(|(_, m)| (child, m))
                };
                let found = self.nodes[index].children.iter().find_map(reached);
                let (child, m) = found.ok_or_else(|| Impossible(tr!("{} is no move of its node", branch.code)))?;
                first.get_or_insert((child, m));
                self.note(child, branch, order, by)?;
            }
            self.back_up(index);
            let Some((next, m)) = first else { break };
            index = next;
            node = node.after(&[m]).map_err(|why| Impossible(why.to_string()))?;
        }
        Ok(())
    }

    fn note(&mut self, index: usize, branch: &Branch, order: OrderId, by: Claimant) -> Result<(), Impossible> {
        if self.nodes[index].is_open() {
            let proof = (!branch.witness.is_empty()).then(|| check(&branch.witness, &self.node(index))).transpose()?;
            let proof_node = &mut self.nodes[index];
            proof_node.numbers = [branch.proof, branch.disproof].map(|number| f64::from(number.max(1)));
            proof_node.is_late = branch.late;
            proof_node.warm = Some(order);
            proof_node.state = match proof {
                Some(proof) => State::Mate(Some(proof)),
                None if branch.disproof == 0 => State::NoMate(Some(by)),
                None => State::Open,
            };
        }
        Ok(())
    }

    pub fn settle(&mut self, index: usize, state: State) {
        if !matches!(self.nodes[index].state, State::Mate(_)) {
            self.nodes[index].state = state;
            self.nodes[index].parent.into_iter().for_each(|(parent, _)| self.back_up(parent));
        }
    }

    /// Works a node and those above it out again from their children.
    fn back_up(&mut self, index: usize) {
        for index in self.ancestry(index).collect::<Vec<_>>() {
            let proof_node = &self.nodes[index];
            let children = || proof_node.children.iter().map(|&child| &self.nodes[child]);
            let is_mate = |child: &ProofNode| matches!(child.state, State::Mate(_));
            let is_no_mate = |child: &ProofNode| matches!(child.state, State::NoMate(_));
            let (mates, fails) = match proof_node.is_attackers {
                true => (children().any(is_mate), children().all(is_no_mate)),
                false => (children().all(is_mate), children().any(is_no_mate)),
            };
            let own = usize::from(!proof_node.is_attackers);
            let open = children().filter(|child| child.is_open());
            let mut numbers = [0.0; 2];
            numbers[own] = open.clone().map(|child| child.cost(own)).fold(f64::INFINITY, f64::min);
            numbers[1 - own] = open.map(|child| child.numbers[1 - own] / if child.is_late { LATE } else { 1.0 }).sum();
            let proof_node = &mut self.nodes[index];
            proof_node.numbers = numbers;
            match proof_node.state {
                State::Open | State::Stuck if mates => proof_node.state = State::Mate(None),
                State::Open | State::Stuck if fails => proof_node.state = State::NoMate(None),
                State::Open if numbers[own].is_infinite() => proof_node.state = State::Stuck,
                _ => {}
            }
        }
    }

    /// The nodes for so many workers, given those that have one now. Each split node shares its workers among its moves,
    /// by their numbers and by how many each has been given.
    pub fn choose(&mut self, workers: usize, held: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut busy = BTreeMap::<usize, usize>::new();
        held.flat_map(|index| self.ancestry(index)).for_each(|index| *busy.entry(index).or_default() += 1);
        let mut chosen = Vec::new();
        let mut pending = vec![(ROOT, workers)];
        while let Some((index, workers)) = pending.pop() {
            let proof_node = &self.nodes[index];
            if workers == 0 || !proof_node.is_open() {
                continue;
            }
            if !proof_node.is_split && (workers == 1 || proof_node.children.is_empty()) {
                chosen.push(index);
                continue;
            }
            let open = proof_node.children.iter().filter(|&&child| self.nodes[child].is_open());
            let (mut shares, own): (Vec<_>, _) =
                (open.map(|&child| (child, 0)).collect(), usize::from(!proof_node.is_attackers));
            let cost = |&(child, given): &(usize, usize)| {
                let warmth = if given < busy.get(&child).copied().unwrap_or(0) { WARM } else { 1.0 };
                self.nodes[child].cost(own) * warmth * (1 + given) as f64
            };
            for _ in 0..workers {
                let takers =
                    shares.iter_mut().filter(|(child, given)| *given == 0 || !self.nodes[*child].children.is_empty());
                takers.min_by(|a, b| cost(a).total_cmp(&cost(b))).into_iter().for_each(|(_, given)| *given += 1);
            }
            self.nodes[index].is_split = true;
            pending.extend(shares);
        }
        chosen
    }

    /// The nodes on which a verdict of the root rests, each after its parent.
    fn support(&self) -> Vec<usize> {
        let mut support = vec![ROOT];
        let mut next = 0;
        while let Some(proof_node) = support.get(next).map(|&index| &self.nodes[index]) {
            let agrees = |&child: &usize| {
                std::mem::discriminant(&self.nodes[child].state) == std::mem::discriminant(&proof_node.state)
            };
            let needed = match proof_node.state {
                State::Mate(None) if proof_node.is_attackers => 1,
                State::NoMate(None) if !proof_node.is_attackers => 1,
                State::Mate(None) | State::NoMate(None) => usize::MAX,
                _ => 0,
            };
            support.extend(proof_node.children.iter().copied().filter(agrees).take(needed));
            next += 1;
        }
        support
    }

    /// Those on whose word the root has no mate.
    pub fn claimants(&self) -> BTreeMap<PeerKey, Trust> {
        let claimant = |index: usize| if let State::NoMate(by) = self.nodes[index].state { by } else { None };
        self.support().into_iter().filter_map(claimant).collect()
    }

    /// The proof of a root that is mate, unless it would be too large.
    pub fn proof(&self) -> Option<Proof> {
        let mut proofs = BTreeMap::new();
        for index in self.support().into_iter().rev() {
            let parts: Vec<Proof> =
                self.nodes[index].children.iter().filter_map(|child| proofs.remove(child)).collect();
            let own = if let State::Mate(proof) = &self.nodes[index].state { proof.clone() } else { None };
            proofs.insert(index, own.or_else(|| Proof::join(&self.node(index), &parts).ok())?);
        }
        proofs.remove(&ROOT)
    }
}

impl ProofNode {
    /// How hard it looks to the side that moved there, which goes by the number at `own`.
    fn cost(&self, own: usize) -> f64 {
        self.numbers[own] * if self.is_late { LATE } else { 1.0 }
    }
}

/// A worker's proof of a node.
pub fn check(bytes: &[u8], node: &Node) -> Result<Proof, Impossible> {
    let proof = Proof::verify(bytes).map_err(|why| Impossible(why.to_string()))?;
    if proof.proves(node) { Ok(proof) } else { Err(Impossible(tr!("a proof of another position"))) }
}
