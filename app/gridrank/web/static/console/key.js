// Asks for an API key.

import { button, h } from "../common/dom.js";
import { refusals, storeKey, storedKey } from "./api.js";

/** Opens by itself at the first refusal. Gives a function that opens it at will. */
export function keyDialog(onNewKey) {
  const reason = h("p.muted");
  const input = h("input", { type: "password", autocomplete: "off", pattern: "\\s*[!-~]*\\s*" });
  let hasAsked = false;
  const onsubmit = (event) => {
    event.preventDefault();
    storeKey(input.value.trim());
    hasAsked = false;
    dialog.close();
    onNewKey();
  };
  const buttons = h(
    "div.line",
    {},
    button("Close", () => dialog.close()),
    h("button.primary", {}, "Use this key"),
  );
  const form = h(
    "form",
    { onsubmit },
    h("h2", {}, "API key"),
    reason,
    h("label", {}, "Key", input),
    buttons,
  );
  const dialog = h("dialog", { "aria-label": "API key" }, form);
  document.body.append(dialog);

  const open = (text) => {
    reason.textContent = `${text} It is kept until this tab closes.`;
    input.value = "";
    if (!dialog.open) dialog.showModal();
  };
  refusals.addEventListener("unauthorized", () => {
    if (!hasAsked)
      open(
        storedKey() ? "The server refused that key. Enter another." : "This server needs a key.",
      );
    hasAsked = true;
  });
  return () => open("Enter a key, or nothing to forget the one in use.");
}
