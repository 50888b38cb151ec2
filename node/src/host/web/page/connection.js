// The stream of the host's events, and following the game to its other host.

/** The server says something every 10 s, so a connection that is quiet for this long has died. */
const SILENCE_MS = 25_000;
const RETRY_MS = 1000;
/** By then a standby has taken over. */
const TAKEOVER_MS = 11_000;

/**
 * @param {Record<string, (data: string) => void>} handlers By the name of the event.
 * @param {(isConnected: boolean) => void} changed Called after each event, and when the connection is lost.
 * @param {() => ?string} otherPage Where to go if this host stays away.
 */
export function connect(handlers, changed, otherPage) {
  /** @type {?number} */
  let lostAt = null;
  const open = () => {
    const events = new EventSource("api/events");
    const lose = () => {
      events.close();
      clearTimeout(watchdog);
      changed(false);
      lostAt = navigator.onLine ? (lostAt ?? performance.now()) : null;
      const other = lostAt !== null && performance.now() - lostAt >= TAKEOVER_MS && otherPage();
      if (other) location.assign(other + location.hash);
      else setTimeout(open, RETRY_MS * (1 + Math.random()));
    };
    let watchdog = setTimeout(lose, SILENCE_MS);
    for (const [name, take] of Object.entries({ pulse: (/** @type {string} */ data) => void data, ...handlers })) {
      events.addEventListener(name, ({ data }) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(lose, SILENCE_MS);
        lostAt = null;
        take(data);
        changed(true);
      });
    }
    events.addEventListener("error", lose);
  };
  open();
}
