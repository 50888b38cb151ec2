//! What a standard opening lead shows about the suit led.

use tr::tr;

use super::condition::{Condition, Inference, Rule};
use crate::bridge::auction::Call;
use crate::bridge::card::{ACE, Holding, JACK, KING, QUEEN, TEN};
use crate::bridge::view::View;

const NINE: Holding = TEN << 1;
const SIX: Holding = TEN << 4;
const HONOURS: Holding = ACE | KING | QUEEN | JACK | TEN;

pub(super) fn inferences(view: &View) -> Vec<Inference> {
    let Some(card) = view.opening_lead else { return Vec::new() };
    let seat = view.declarer.after(1);
    let suit = card.suit();
    let led = card.bit();
    let mut inferences = Vec::new();
    let mut infer = |text: String, allows: Box<dyn Fn(Holding) -> bool + Send + Sync>| {
        let condition =
            Condition { seat, rule: Rule::holding(suit, allows), text: tr!("{text} in {}", suit.title(), text) };
        inferences.push(Inference { condition, source: tr!("lead of {card}", card) });
    };
    let holds = |holding: Holding, cards: Holding| holding & cards == cards;

    let touching = match led {
        KING => ACE | QUEEN,
        // The queen is also led from KQT9, to ask for the jack.
        QUEEN if view.contract.bid.suit.is_none() => KING | JACK,
        QUEEN | JACK | TEN => led << 1,
        _ => 0,
    };
    if touching != 0 {
        infer(tr!("a touching card or at most two cards"), Box::new(move |h| h & touching != 0 || h.count_ones() <= 2));
    }
    let is_spot = led >= NINE;
    let trumps = view.contract.bid.suit;
    if is_spot && trumps != Some(suit) {
        infer(tr!("no KQJ or QJT"), Box::new(move |h| !holds(h, KING | QUEEN | JACK) && !holds(h, QUEEN | JACK | TEN)));
    }
    if trumps.is_some_and(|trumps| trumps != suit) && led > KING {
        infer(tr!("no ace"), Box::new(|h| h & ACE == 0));
    }
    let partner_bid_it = view
        .auction
        .turns
        .iter()
        .any(|turn| turn.seat == seat.partner() && matches!(turn.call, Call::Bid(bid) if bid.suit == Some(suit)));
    // Against a slam the lead is passive, and may be from anything.
    if trumps.is_none() && led > NINE && view.contract.bid.level < 6 && !partner_bid_it {
        let allows = move |h: Holding| {
            let higher = (h & (led - 1)).count_ones();
            (2..=4).contains(&higher) || (led <= SIX && h & (HONOURS - TEN) == 0)
        };
        infer(tr!("third to fifth best, or a high spot card from no honour,"), Box::new(allows));
    }
    inferences
}
