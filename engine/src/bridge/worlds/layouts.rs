//! Counting and numbering the ways to deal the unseen cards.
//!
//! Points and suit holdings are met by construction, so a tight constraint costs no more than a loose one. Each suit's
//! splits are grouped by their [`Load`], suits are combined in pairs, and the two pairs are joined where the hands come
//! out with the right numbers of cards and points.

use std::ops::RangeInclusive;

use super::condition::{Condition, Rule, all_shapes};
use crate::bridge::card::{Cards, Holding, Suit, WHOLE_SUIT, points};
use crate::bridge::{Seat, View};

/// Cards for the first two hidden hands, then their points. The third hand, if there is one, takes the rest.
type Load = [u8; 4];

/// A hand has 0 to 13 cards and 0 to 20 points in two suits.
const LENGTHS: usize = 14;
const POINTS: usize = 21;

/// Adds up as loads do, and keeps their order.
fn slot(load: Load) -> usize {
    let [cards_a, cards_b, points_a, points_b] = load.map(usize::from);
    ((cards_a * LENGTHS + cards_b) * POINTS + points_a) * POINTS + points_b
}

fn load_in(slot: usize) -> Load {
    let cards = slot / (POINTS * POINTS);
    [cards / LENGTHS, cards % LENGTHS, slot / POINTS % POINTS, slot % POINTS].map(|part| part as u8)
}

/// What the conditions leave open for one hidden hand.
#[derive(Clone, Debug)]
struct Room {
    cards: u8,
    /// Points among the cards still to be dealt, if they are limited.
    points: Option<RangeInclusive<i32>>,
}

/// The splits of one suit, by load in order: the first two hands' holdings.
type Splits = Vec<(Load, Vec<[Holding; 2]>)>;

/// Two suits together.
#[derive(Clone, Debug)]
struct Pair {
    suits: [Splits; 2],
    /// How many ways give each load, in order.
    counts: Vec<(Load, u64)>,
}

impl Pair {
    fn new(suits: [Splits; 2], rooms: &[Room; 3]) -> Self {
        let mut counts = vec![0; LENGTHS * LENGTHS * POINTS * POINTS];
        for (first, firsts) in &suits[0] {
            for (second, seconds) in &suits[1] {
                if first[0] + second[0] <= rooms[0].cards && first[1] + second[1] <= rooms[1].cards {
                    counts[slot(*first) + slot(*second)] += firsts.len() as u64 * seconds.len() as u64;
                }
            }
        }
        let counts = counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
        Self { suits, counts: counts.map(|(slot, count)| (load_in(slot), count)).collect() }
    }

    /// Way number `index` to give `load`.
    fn nth(&self, load: Load, mut index: u64) -> [[Holding; 2]; 2] {
        let [first_suit, second_suit] = &self.suits;
        for (first, firsts) in first_suit.iter().filter(|(first, _)| (0..4).all(|part| first[part] <= load[part])) {
            let rest: Load = std::array::from_fn(|part| load[part] - first[part]);
            let Ok(found) = second_suit.binary_search_by_key(&slot(rest), |split| slot(split.0)) else { continue };
            let seconds = &second_suit[found].1;
            let row = index / seconds.len() as u64;
            let column = index % seconds.len() as u64;
            if row < firsts.len() as u64 {
                return [firsts[row as usize], seconds[column as usize]];
            }
            index -= firsts.len() as u64 * seconds.len() as u64;
        }
        unreachable!("the index is below the load's count")
    }
}

/// Every deal that meets the conditions, numbered. Of a [`Rule::Shapes`] only each suit's own lengths are enforced.
#[derive(Clone, Debug)]
pub(super) struct Layouts {
    seats: Vec<Seat>,
    unseen: Cards,
    unseen_points: i32,
    rooms: [Room; 3],
    /// The majors and the minors.
    pairs: [Pair; 2],
    /// For each of the majors' loads, the deals with it or an earlier one.
    cumulative: Vec<u64>,
}

impl Layouts {
    pub fn new(view: &View, conditions: &[Condition]) -> Self {
        let seats: Vec<Seat> = view.hidden_seats().collect();
        let rules = |seat: Seat| conditions.iter().filter(move |c| c.seat == seat).map(|condition| &condition.rule);
        let rooms: [Room; 3] = std::array::from_fn(|place| {
            let Some(&seat) = seats.get(place) else { return Room { cards: 0, points: None } };
            let shown = i32::from(view.known(seat).points());
            let ranges = rules(seat).filter_map(|rule| match rule {
                Rule::Points(range) => Some(i32::from(*range.start()) - shown..=i32::from(*range.end()) - shown),
                _ => None,
            });
            let points = ranges.reduce(|a, b| *a.start().max(b.start())..=*a.end().min(b.end()));
            Room { cards: 13 - view.known(seat).len(), points }
        });
        let [spades, hearts, diamonds, clubs] = Suit::ALL.map(|suit| {
            let allowed = std::array::from_fn(|place| match seats.get(place) {
                Some(&seat) => allowed_holdings(view, seat, suit, &rules(seat).collect::<Vec<_>>()),
                None => (0..=WHOLE_SUIT).map(|holding| holding == 0).collect(),
            });
            splits(view.unseen().holding(suit), &allowed, &rooms)
        });
        let pairs = [Pair::new([spades, hearts], &rooms), Pair::new([diamonds, clubs], &rooms)];
        let unseen = view.unseen();
        let unseen_points = view.unseen().points().into();
        let mut layouts = Self { seats, unseen, unseen_points, rooms, pairs, cumulative: Vec::new() };
        let mut total = 0;
        let cumulative = layouts.pairs[0].counts.iter().map(|&(load, count)| {
            total += count * layouts.completions(load).map(|(_, count)| count).sum::<u64>();
            total
        });
        layouts.cumulative = cumulative.collect();
        layouts
    }

    pub fn count(&self) -> u64 {
        self.cumulative.last().copied().unwrap_or(0)
    }

    /// The loads of the minors that complete a load of the majors.
    fn completions(&self, majors: Load) -> impl Iterator<Item = (Load, u64)> {
        let cards = [0, 1].map(|place| self.rooms[place].cards - majors[place]);
        let counts = &self.pairs[1].counts;
        let start = counts.partition_point(|(load, _)| [load[0], load[1]] < cards);
        let fitting = counts[start..].iter().take_while(move |(load, _)| load[0] == cards[0] && load[1] == cards[1]);
        fitting.copied().filter(move |(minors, _)| {
            let first = i32::from(majors[2] + minors[2]);
            let second = i32::from(majors[3] + minors[3]);
            let fits = |room: &Room, points| room.points.as_ref().is_none_or(|range| range.contains(&points));
            let [a, b, c] = &self.rooms;
            fits(a, first) && fits(b, second) && fits(c, self.unseen_points - first - second)
        })
    }

    /// The unseen cards of each seat in deal number `index`, which is below the count.
    pub fn nth(&self, index: u64) -> [Cards; 4] {
        let found = self.cumulative.partition_point(|&total| total <= index);
        let index = index - found.checked_sub(1).map_or(0, |before| self.cumulative[before]);
        let (majors, ways) = self.pairs[0].counts[found];
        let mut rest = index / ways;
        let minors = self.completions(majors).find(|&(_, count)| rest.checked_sub(count).map(|r| rest = r).is_none());
        let minors = minors.expect("the index is below the count").0;
        let holdings = [self.pairs[0].nth(majors, index % ways), self.pairs[1].nth(minors, rest)];
        let [first, second] = [0, 1].map(|place| {
            let suits = Suit::ALL.into_iter().zip(holdings.as_flattened());
            suits.map(|(suit, split)| Cards::of(suit, split[place])).collect::<Cards>()
        });
        let mut hands = [Cards::NONE; 4];
        for (&seat, cards) in self.seats.iter().zip([first, second, self.unseen - first - second]) {
            hands[seat as usize] = cards;
        }
        hands
    }
}

/// For each holding of unseen cards, whether `seat` may have it.
fn allowed_holdings(view: &View, seat: Seat, suit: Suit, rules: &[&Rule]) -> Vec<bool> {
    let shape_fits = |shape: &[u8; 4]| rules.iter().all(|rule| !matches!(rule, Rule::Shapes(s) if !s.contains(shape)));
    let lengths = all_shapes().filter(shape_fits).fold(0u16, |lengths, shape| lengths | 1 << shape[suit as usize]);
    let possible = (view.unseen() - view.progress.voids[seat as usize]).holding(suit);
    let shown = view.known(seat).holding(suit);
    let allows = |dealt: Holding| {
        lengths >> dealt.count_ones() & 1 != 0
            && rules.iter().all(|rule| !matches!(rule, Rule::Holding(s, allows) if *s == suit && !allows(dealt)))
    };
    (0..=WHOLE_SUIT).map(|holding| holding & !possible == 0 && allows(holding | shown)).collect()
}

fn subsets(set: Holding) -> impl Iterator<Item = Holding> {
    std::iter::successors(Some(set), move |subset| Some(subset.checked_sub(1)? & set))
}

fn splits(unseen: Holding, allowed: &[Vec<bool>; 3], rooms: &[Room; 3]) -> Splits {
    // Points that nothing limits are left out of the load, which keeps the tables small.
    let counted = [0, 1].map(|place| u8::from(rooms[place].points.is_some() || rooms[2].points.is_some()));
    let mut by_slot = vec![Vec::new(); LENGTHS * LENGTHS * POINTS * POINTS];
    for first in subsets(unseen).filter(|&first| allowed[0][usize::from(first)]) {
        let rest = unseen ^ first;
        for second in subsets(rest).take(if rooms[2].cards == 0 { 1 } else { usize::MAX }) {
            if allowed[1][usize::from(second)] && allowed[2][usize::from(rest ^ second)] {
                let cards_a = first.count_ones() as u8;
                let cards_b = second.count_ones() as u8;
                let load = [cards_a, cards_b, counted[0] * points(first), counted[1] * points(second)];
                by_slot[slot(load)].push([first, second]);
            }
        }
    }
    let used = by_slot.into_iter().enumerate().filter(|(_, splits)| !splits.is_empty());
    used.map(|(slot, splits)| (load_in(slot), splits)).collect()
}
