// The search box of the map.

import { fill, h, isShortcut } from "../common/dom.js";

/** `find(text)` gives elements, and `onChoose` gets the key of one. */
export function searchBox(find, onChoose) {
  let matches = [];
  let active = 0;
  const list = h("ul.matches", { role: "listbox", id: "matches", "aria-label": "Matches" });
  const input = h("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a bus or branch  ( / )",
    autocomplete: "off",
    "aria-label": "Find a bus or branch",
    "aria-controls": "matches",
    oninput: () => offer(find(input.value)),
    onblur: () => reset(),
    onkeydown,
  });

  function offer(found, place = 0) {
    [matches, active] = [found, place];
    const nothing = !found.length && input.value.trim() && h("li.muted", {}, "Nothing matches");
    fill(list, found.map(option), nothing);
    input.setAttribute("aria-expanded", found.length > 0);
    input.setAttribute("aria-activedescendant", found.length ? `match-${active}` : "");
  }

  function option(element, place) {
    const onpointerdown = () => take(element);
    const attributes = {
      role: "option",
      id: `match-${place}`,
      "aria-selected": place === active,
      onpointerdown,
    };
    return h("li", attributes, element.title, " ", h("span.muted", {}, element.details));
  }

  function reset() {
    input.value = "";
    offer([]);
  }

  function take(element) {
    reset();
    onChoose(element.key);
  }

  function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
    if (event.key === "Escape") input.blur();
    else if (!matches.length) return;
    else if (event.key === "Enter") take(matches[active]);
    else if (step !== undefined) offer(matches, (active + step) % matches.length);
    else return;
    event.preventDefault();
  }

  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || !isShortcut(event)) return;
    event.preventDefault();
    input.focus();
  });
  reset();
  return h("div.search", {}, input, list);
}
