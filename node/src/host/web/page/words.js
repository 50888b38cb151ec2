// What the page says, in English and in Japanese.

/** @type {Record<string, [string, string]>} */
const WORDS = {
  otherLanguage: ["JA", "EN"],
  theme: ["Light or dark", "明暗の切り替え"],
  board: ["The board. The arrow keys and Enter choose a piece and its square.", "盤面。矢印キーとEnterで駒と移動先を選びます。"],
  flip: ["Turn the board round (F)", "盤面を反転 (F)"],
  first: ["The start (Home)", "初手へ (Home)"],
  back: ["Back (←)", "戻る (←)"],
  forward: ["Forward (→)", "進む (→)"],
  live: ["Live", "最新"],
  takeback: ["Take back", "待った"],
  explore: ["Explore a variation", "変化を検討"],
  meshPlays: ["The mesh plays", "自動対局"],
  black: ["Black", "先手"],
  white: ["White", "後手"],
  seconds: ["s a move", "秒/手"],
  graph: ["Black's chance of winning", "先手の勝率"],
  moves: ["Moves", "棋譜"],
  tree: ["Prediction tree", "予測木"],
  contributors: ["Contributors, by checked work", "貢献者（検証済みの局面数）"],
  join: ["Lend your machine", "計算に参加する"],
  how: ["Install Yomiai and run this. It works at the lowest priority, until Ctrl-C.", "Yomiaiをインストールして、次を実行してください。最低の優先度で、Ctrl-Cまで動きます。"],
  howPrivate: ["This is a private cluster. Its members can run:", "非公開クラスタです。メンバーは次を実行できます。"],
  download: ["Download Yomiai", "Yomiaiを入手"],
  lend: ["Lend this tab's cores", "このタブで計算を手伝う"],
  lendStop: ["Stop lending", "手伝いをやめる"],
  lendCores: ["Cores to lend", "提供するコア数"],
  lendLow: ["Half a core", "0.5コア"],
  lendHow: ["Your browser helps with the analysis until you stop it. Download:", "止めるまで、ブラウザが解析を手伝います。ダウンロード量:"],
  lendLoading: ["Loading the engine…", "エンジンを読み込み中…"],
  lendWaiting: ["Waiting for a place at the host…", "ホストの空きを待っています…"],
  lendFailed: ["The engine cannot run here", "エンジンを起動できません"],
  lent: ["Your nodes:", "あなたが読んだ局面数:"],
  copySfen: ["Copy SFEN", "局面をコピー"],
  copyKif: ["Copy KIF", "棋譜をコピー"],
  notCopied: ["Not copied", "コピーできません"],
  host: ["Host", "ホスト"],
  book: ["book", "定跡"],
  bookMove: ["That move is from the book.", "定跡の指し手です。"],
  forget: ["Delete this variation", "この変化を削除"],
  ownLine: ["Only you see these moves.", "この手順はあなたにだけ見えています。"],
  standby: ["This is the standby's copy of the game.", "予備ホストの写しを表示しています。"],
  unsearched: ["This position has not been searched", "この局面は解析されていません"],
  copy: ["Copy", "コピー"],
  copied: ["Copied", "コピーしました"],
  kif: ["Download KIF", "棋譜を保存"],
  results: ["Signed results", "署名付きの結果"],
  promotion: ["Promote?", "成りますか？"],
  promote: ["Promote", "成る"],
  stay: ["Do not promote", "成らない"],
  connected: ["Live", "中継中"],
  lost: ["Reconnecting…", "再接続中…"],
  depth: ["depth", "深さ"],
  speed: ["nodes/s", "局面/秒"],
  cores: ["cores", "コア"],
  core: ["core", "コア"],
  now: ["This position", "現局面"],
  others: ["other moves", "その他の手"],
  vacant: ["waiting for a worker", "担当待ち"],
  nobody: ["Nobody yet.", "まだいません。"],
  waiting: ["Waiting for the first result", "解析を待っています"],
  variation: ["The host is exploring a variation.", "変化を検討中です。"],
  blackWins: ["Black has won.", "先手の勝ちです。"],
  whiteWins: ["White has won.", "後手の勝ちです。"],
  noneWins: ["The game is over, with no winner.", "勝敗なしで終局しました。"],
  unreachable: ["The server does not answer.", "サーバーが応答しません。"],
};

export const isJapanese = () => document.documentElement.lang === "ja";

/** @type {(key: string) => string} */
export const word = (key) => WORDS[key][Number(isJapanese())];

/** @type {(count: number) => string} */
export const compact = (count) =>
  new Intl.NumberFormat(document.documentElement.lang, { notation: "compact", maximumSignificantDigits: 3 }).format(count);

/** @param {string} language */
export function speak(language) {
  document.documentElement.lang = language;
  for (const node of document.querySelectorAll("[data-word]")) node.textContent = word(node.getAttribute("data-word") ?? "");
  for (const node of document.querySelectorAll("[data-label]")) {
    const label = word(node.getAttribute("data-label") ?? "");
    for (const name of node.tagName === "BUTTON" ? ["aria-label", "title"] : ["aria-label"]) node.setAttribute(name, label);
  }
}
