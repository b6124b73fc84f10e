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

/** Near the rating, a whole percent would not tell on which side it is. */
export const loadingText = (share) => percent(share, Math.abs(share - 1) < 0.1 ? 1 : 0);

export function duration(seconds) {
  return seconds < 1
    ? `${number(1000 * seconds, seconds < 0.01 ? 1 : 0)} ms`
    : `${number(seconds, 1)} s`;
}

/** How long ago, in the one or two units that matter. */
export function age(seconds) {
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (days > 1) return `${number(days)} days`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes > 1 ? `${minutes} min` : `${Math.max(0, Math.floor(seconds))} s`;
}

/** The time of day, with the date unless that is today's. If `isShort`, only one of the two. */
export function clock(time, isShort = false) {
  const date = new Date(time);
  const day = date.toLocaleDateString("en", { month: "short", day: "numeric" });
  const hour = date.toLocaleTimeString("en", { hourCycle: "h23" });
  if (date.toDateString() === new Date().toDateString()) return hour;
  return isShort ? day : `${day}, ${hour}`;
}

export function counted(count, one, many = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : many}`;
}

/** Facts on one line, without those that are absent. */
export function facts(...parts) {
  return parts.filter(Boolean).join(" · ");
}
