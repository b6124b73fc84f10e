// Light or dark: as the system has it, until the user chooses.

import { button } from "./dom.js";
import { currentTheme, useTheme } from "./palette.js";

const THEME_ITEM = "gridrank-theme";

/** Sets the theme, and gives the button that changes it. */
export function themeButton() {
  const system = matchMedia("(prefers-color-scheme: light)");
  const follow = () => useTheme(chosenTheme() ?? (system.matches ? "light" : "dark"));
  system.addEventListener("change", follow);
  follow();
  const toggle = () => {
    useTheme(currentTheme() === "dark" ? "light" : "dark");
    localStorage.setItem(THEME_ITEM, currentTheme());
  };
  return button("◐", toggle, { "aria-label": "Light or dark", title: "Light or dark" });
}

function chosenTheme() {
  try {
    return ["light", "dark"].find((theme) => theme === localStorage.getItem(THEME_ITEM));
  } catch {
    return undefined; // some browsers give a file no storage
  }
}
