// Copying text, also on a page that is not served over TLS and so has no `navigator.clipboard`.

import { html } from "./dom.js";

/** @type {(text: string) => boolean} */
function copyBySelecting(text) {
  const focused = document.activeElement;
  const area = /** @type {HTMLTextAreaElement} */ (html("textarea", { class: "unseen", readonly: "" }, text));
  document.body.append(area);
  area.select();
  const isCopied = document.execCommand("copy");
  area.remove();
  if (focused instanceof HTMLElement) focused.focus();
  return isCopied;
}

/** @type {(text: string) => Promise<boolean>} Whether it has worked. */
export const copy = async (text) =>
  navigator.clipboard?.writeText(text).then(
    () => true,
    () => copyBySelecting(text),
  ) ?? copyBySelecting(text);
