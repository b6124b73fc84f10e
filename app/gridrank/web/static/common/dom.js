// Builds elements. Strings only ever become text nodes, so a name from a file is never markup.

/** h("button.primary", { onclick }, "Run"). Children that are null or false are left out. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

/** Replaces a node's children. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export function button(text, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

/** Replaces a node's children, and gives the keyboard's focus to the successor of its holder. */
export function refill(node, ...children) {
  const held = node.contains(document.activeElement) && document.activeElement;
  fill(node, ...children);
  if (!held) return;
  const controls = [...node.querySelectorAll("a, button, input, select")];
  const successor = held.isConnected
    ? held
    : controls.find((each) => each.textContent === held.textContent);
  (successor ?? node.closest("[tabindex]"))?.focus({ preventScroll: true });
}

/** Buttons of which one is pressed. `choices` are pairs of a value and what to show for it. */
export function switches(label, choices, pressed, onChoose) {
  const buttons = choices.map(([value, content]) =>
    button(content, () => onChoose(value), { "aria-pressed": value === pressed }),
  );
  return h("div.switches", { role: "group", "aria-label": label }, buttons);
}

export function message(title, text, ...actions) {
  return h("div.message", {}, h("h2", {}, title), text && h("p", {}, text), actions);
}

export function failure(title, text, ...actions) {
  const node = message(title, text, ...actions);
  node.classList.add("failure");
  node.setAttribute("role", "alert");
  return node;
}

/** Whether a key press is meant as a shortcut, and not for a field or the browser. */
export function isShortcut(event) {
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  return !modified && !event.target.closest("input, select, dialog");
}
