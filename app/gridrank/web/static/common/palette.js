// Colours for canvases and plots. `useTheme` fills them in, the inks from styles/base.css.

export const INK = {};
export const SCALES = {};

const INKS =
  "background panel raised rule text muted unscored overload cut-off caution good remedy risk mark";

// Scores run along viridis. In each scale, what matters most stands out most from the background,
// so colour vision is not needed.
const THEMES = {
  dark: {
    score: `#3d548c #33638d #2c728e #26828e #21918c #1fa088
            #28ae80 #3fbc73 #5ec962 #84d44b #addc30 #fde725`,
    loading: "#3f5670 #5b86ad #8fd0d8 #f0c75e #ff7a59",
    voltage: "#ff7a59 #f0b04e #a8976a #56677a #4f8fbf #6cc0ff #d7a8ff",
    severity: "#8a7330 #e0902e #ff4f4f",
  },
  light: {
    score: `#a5cf9a #7cc67c #54bd6e #35b077 #22a083 #1f908b
            #27808e #2e6f8e #365d8d #3f4989 #46327e #440154`,
    loading: "#b3c0ce #7597b8 #1f7f93 #d18f00 #c7300f",
    voltage: "#c7300f #e07b00 #d2b46a #aeb9c5 #78aedb #1769b5 #6a2bb0",
    severity: "#f0cf6e #ec8a2a #b81f0c",
  },
};

// After Okabe and Ito's colour-blind safe set.
export const SERIES_COLOURS = ["#3fa0dc", "#e69f00", "#009e73", "#cc79a7", "#b5a800"];

/** Tells of each "change". */
export const themes = new EventTarget();

export const currentTheme = () => document.documentElement.dataset.theme;

/** "light" or "dark". */
export function useTheme(theme) {
  document.documentElement.dataset.theme = theme;
  const style = getComputedStyle(document.documentElement);
  for (const name of INKS.split(" "))
    INK[name.replace(/-(.)/, (_, first) => first.toUpperCase())] = style
      .getPropertyValue(`--${name}`)
      .trim();
  for (const [name, colours] of Object.entries(THEMES[theme])) SCALES[name] = colours.split(/\s+/);
  themes.dispatchEvent(new Event("change"));
}
