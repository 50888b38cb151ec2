//! How a record says that a game ended, and the words of KIF and CSA for it.

use std::sync::LazyLock;

use super::headers::{SIDE_WORDS, eat_side};
use super::text;
use crate::shogi::Color;

/// The end of a game as recorded, which the rules alone need not bear out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the game ended.
    pub reason: Reason,
    /// Who won, if anyone did.
    pub winner: Option<Color>,
}

/// Why a game ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// 投了, or a win for which no reason is given.
    Resignation,
    /// 詰み.
    Mate,
    /// 不詰: a problem has no solution.
    NoMate,
    /// 切れ負け.
    Timeout,
    /// 反則: an illegal move, perpetual check or misconduct.
    Foul,
    /// 入玉勝ち.
    Declaration,
    /// トライ: the king has reached the enemy king's starting square.
    Try,
    /// 不戦勝 or 不戦敗.
    Forfeit,
    /// 接続切れ.
    Disconnection,
    /// 千日手.
    Repetition,
    /// 持将棋.
    Impasse,
    /// 引き分け: any other draw.
    Draw,
    /// 最大手数.
    MoveLimit,
    /// 封じ手: adjourned with a sealed move.
    Adjournment,
    /// 中断.
    Interruption,
}

use Reason::*;

/// Parts of phrases, in lower case. The first that occurs decides, so the general come last.
const WORDS: &[(Reason, &[&str])] = &[
    (Foul, &["反則", "連続王手", "王手千日手", "王手放置", "二歩", "illegal"]),
    (Disconnection, &["接続切", "回線切", "通信切", "切断", "disconnect"]),
    (Timeout, &["時間切", "切れ負", "切れ勝", "タイムアップ", "time-up", "timeup", "timeout"]),
    (Forfeit, &["不戦"]),
    (Impasse, &["持将棋"]),
    (Declaration, &["入玉", "宣言"]),
    (Try, &["トライ"]),
    (Repetition, &["千日手"]),
    (MoveLimit, &["最大手数", "手数制限", "手数上限"]),
    (Draw, &["引き分", "引分"]),
    (Adjournment, &["封じ手"]),
    (Interruption, &["中断", "中止", "指し掛け", "待った", "エラー"]),
    (NoMate, &["不詰"]),
    (Mate, &["詰"]),
    (Resignation, &["投了", "勝ち", "負け", "勝利", "resign", "wins"]),
];

/// What joins those parts and the names of the sides into a phrase.
const FILLERS: &str = "の で が は に を み り れ け 勝 負 敗 手 ち により による にて ここで まで 以上 成立 終局 到達 局 法 \
    です でした した しました となった となりました s ed move";

static VOCABULARY: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let words = WORDS.iter().map(|&(_, words)| words).chain(SIDE_WORDS).flatten().copied();
    words.chain(FILLERS.split(' ')).collect()
});

/// For writing, the first of a reason.
const CODES: &[(Reason, &str)] = &[
    (Resignation, "TORYO"),
    (Mate, "TSUMI"),
    (NoMate, "FUZUMI"),
    (Timeout, "TIME_UP"),
    (Foul, "ILLEGAL_MOVE"),
    (Declaration, "KACHI"),
    (Repetition, "SENNICHITE"),
    (Impasse, "JISHOGI"),
    (Draw, "HIKIWAKE"),
    (MoveLimit, "MAX_MOVES"),
    (Interruption, "CHUDAN"),
    (Interruption, "MATTA"),
    (Interruption, "ERROR"),
    (Resignation, "RESIGN"),
];

impl Outcome {
    /// With the winner that the reason implies, given the side to move.
    pub(super) fn implied(reason: Reason, turn: Color) -> Outcome {
        let winner = match reason {
            Declaration => Some(turn),
            Resignation | Mate | Timeout | Foul | Try | Forfeit | Disconnection => Some(!turn),
            NoMate | Repetition | Impasse | Draw | MoveLimit | Adjournment | Interruption => None,
        };
        Outcome { reason, winner }
    }

    /// Whether a text has a word for an ending.
    pub(super) fn is_in(text: &str) -> bool {
        reason_in(&text.to_lowercase()).is_some()
    }

    /// Whether a half-width text without spaces is an ending and nothing else. `詰みはない` is not.
    pub(super) fn is_phrase(text: &str) -> bool {
        let text = text.to_lowercase();
        let is_statement = !text.contains(|c: char| c == '?' || c.is_ascii_digit());
        let is_whole = !text.trim_end_matches(text::is_punctuation).ends_with(['の', 'で', 'が', 'は', 'に', 'を']);
        text::consists_of(&text, &VOCABULARY) && is_statement && is_whole && reason_in(&text).is_some()
    }

    /// Reads `投了`, `時間切れにより先手の勝ち` and the like. Who wins or loses is the side to move, unless one is named.
    pub(super) fn from_phrase(phrase: &str, turn: Color) -> Option<Outcome> {
        let phrase = phrase.to_lowercase().replace("wins", "勝ち");
        let reason = reason_in(&phrase)?;
        let (subject, verdict) = phrase.split_at(phrase.find(['勝', '負', '敗']).unwrap_or(phrase.len()));
        let named = subject.char_indices().rev().find_map(|(at, _)| eat_side(&mut &subject[at..]));
        let mut outcome = Outcome::implied(reason, named.unwrap_or(turn));
        // In `藤井の勝ち` the winner need not be the side to move.
        let is_implied = named.is_none() && (reason == Try || subject.ends_with(['の', 'が']));
        if outcome.winner.is_some() && !verdict.is_empty() && !is_implied {
            let side = named.unwrap_or(turn);
            outcome.winner = Some(if verdict.starts_with('勝') { side } else { !side });
        } else if named.is_none() && reason == Foul {
            // A bare 反則 follows the move that it condemns.
            outcome.winner = Some(turn);
        }
        Some(outcome)
    }

    /// The word on KIF's numbered line. Where the specification has none, the nearest stands in.
    pub(super) fn word(self, turn: Color) -> &'static str {
        let wins = self.winner == Some(turn);
        match self.reason {
            Resignation | Try | Disconnection => "投了",
            Mate => "詰み",
            NoMate => "不詰",
            Timeout => "切れ負け",
            Foul if wins => "反則勝ち",
            Foul => "反則負け",
            Declaration => "入玉勝ち",
            Forfeit if wins => "不戦勝",
            Forfeit => "不戦敗",
            Repetition => "千日手",
            Impasse | Draw | MoveLimit => "持将棋",
            Adjournment | Interruption => "中断",
        }
    }

    /// What follows `までN手で`. It says all that there is to say.
    pub(super) fn phrase(self, turn: Color, sides: [&str; 2]) -> String {
        let winner = sides[self.winner.unwrap_or(turn).index()];
        let word = self.word(turn);
        match self.reason {
            Resignation => format!("{winner}の勝ち"),
            Timeout => format!("時間切れにより{winner}の勝ち"),
            Disconnection => format!("接続切れにより{winner}の勝ち"),
            Try => format!("トライにより{winner}の勝ち"),
            Declaration => format!("{winner}の{word}"),
            Foul | Forfeit => format!("{}の{word}", sides[turn.index()]),
            Mate if self.winner == Some(turn) => format!("詰みにより{winner}の勝ち"),
            Draw => "引き分け".to_owned(),
            MoveLimit => "最大手数".to_owned(),
            Adjournment => "封じ手".to_owned(),
            Mate | NoMate | Repetition | Impasse | Interruption => word.to_owned(),
        }
    }

    /// Reads what follows `%` in CSA, which is also JKF's `special`.
    pub(super) fn from_code(code: &str, turn: Color) -> Option<Outcome> {
        let winner = match code {
            "+ILLEGAL_ACTION" => Color::White,
            "-ILLEGAL_ACTION" => Color::Black,
            "ILLEGAL_ACTION" | "OUTE_SENNICHITE" => turn,
            _ => return CODES.iter().find(|(_, known)| *known == code).map(|&(reason, _)| Self::implied(reason, turn)),
        };
        Some(Outcome { reason: Foul, winner: Some(winner) })
    }

    /// Where CSA has no code, one that names no wrong winner stands in.
    pub(super) fn code(self, turn: Color) -> &'static str {
        let exact = CODES.iter().find(|&&(reason, _)| Self::implied(reason, turn) == self);
        exact.map(|&(_, code)| code).unwrap_or(match (self.reason, self.winner) {
            (Foul, Some(Color::White)) => "+ILLEGAL_ACTION",
            (Foul, _) => "-ILLEGAL_ACTION",
            (_, Some(winner)) if winner != turn => "TORYO",
            _ => "CHUDAN",
        })
    }
}

fn reason_in(phrase: &str) -> Option<Reason> {
    WORDS.iter().find(|(_, words)| words.iter().any(|word| phrase.contains(word))).map(|&(reason, _)| reason)
}
