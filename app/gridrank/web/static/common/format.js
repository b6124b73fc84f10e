// Numbers as text. What is not known shows as a dash, never as 0.

const formats = new Map();

export function number(value, decimals = 0) {
  if (value == null) return "–";
  if (!formats.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en", digits));
  }
  return formats.get(decimals).format(value);
}

export function score(value) {
  if (value > 0 && value < 1) return value.toPrecision(3);
  return number(value, value < 10_000 ? 1 : 0);
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function short(value) {
  return compact.format(value);
}

export function percent(share, decimals = 0) {
  return share == null ? "–" : `${number(100 * share, decimals)}%`;
}

export function duration(seconds) {
  return seconds < 1
    ? `${number(1000 * seconds, seconds < 0.01 ? 1 : 0)} ms`
    : `${number(seconds, 1)} s`;
}

export function counted(count, one, many = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : many}`;
}

/** Facts on one line, without those that are absent. */
export function facts(...parts) {
  return parts.filter(Boolean).join(" · ");
}
