// Colours for canvases and plots. styles/base.css has the same ones for the page.

export const INK = {
  background: "#0e141b",
  panel: "#151d27",
  rule: "#283443",
  text: "#dfe6ee",
  muted: "#97a5b5",
  unscored: "#5a6675",
  overload: "#ff7a59",
  cutOff: "#8fc7ff",
  chosen: "#ffffff",
};

// The brighter three quarters of viridis. Lightness rises all the way, so colour vision is not needed.
export const SCORE_COLOURS = [
  "#3d548c",
  "#33638d",
  "#2c728e",
  "#26828e",
  "#21918c",
  "#1fa088",
  "#28ae80",
  "#3fbc73",
  "#5ec962",
  "#84d44b",
  "#addc30",
  "#fde725",
];

// From Okabe and Ito's colour-blind safe set.
export const SERIES_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442"];

/** A score's place in SCORE_COLOURS. A few scores dwarf the rest, so it goes by the square root. */
export function levelOf(score, highest) {
  const share = highest > 0 ? Math.sqrt(score / highest) : 0;
  return Math.min(SCORE_COLOURS.length - 1, Math.floor(share * SCORE_COLOURS.length));
}
