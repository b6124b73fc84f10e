// Whether what is on the screen can still be taken for the grid as it is.

import { age, clock, facts } from "../common/format.js";

// As a watch has it, unless it says otherwise.
const USUAL_MAX_AGE_S = 300;
// A new version takes a moment to assess. Longer than this, the screen has fallen behind.
const LONGEST_LAG_MS = 10_000;

/** What following the server has found out. */
export const contact = { lostSince: null, newest: null, newestSinceMs: null };

export function noteNewest(newest, shown) {
  if (!(newest > shown)) contact.newestSinceMs = null;
  else contact.newestSinceMs ??= Date.now();
  contact.newest = newest;
}

/**
 * Gives a function that tells { isStale, cell } for now. The age starts from the server's, since a
 * browser's clock may be wrong.
 */
export function freshnessOf(summary, watch, isPinned, askedAtMs) {
  const { age_s, grid_version, newest_version, version_created_at, warnings } = summary;
  // A file that was stored once is a study case. One with versions is fed, and so can fall silent.
  const isFed = newest_version > 1;
  const maxAgeS = watch ? watch.options.max_age_s : isFed ? USUAL_MAX_AGE_S : null;
  const isSilent = warnings.some(({ kind }) => kind === "silent");
  noteNewest(null, null);
  noteNewest(newest_version, grid_version);
  return () => {
    const ageS = age_s + (Date.now() - askedAtMs) / 1000;
    const isOvertaken = contact.newest > grid_version;
    const isBehind =
      isOvertaken && (isPinned || Date.now() - contact.newestSinceMs > LONGEST_LAG_MS);
    const isOld = isSilent || ageS > (maxAgeS ?? Infinity);
    const isStale = isOld || isBehind || !!contact.lostSince;
    const text = facts(
      `version ${grid_version} of ${clock(version_created_at)}`,
      contact.lostSince ? "no contact" : isOvertaken && `the newest is ${contact.newest}`,
    );
    return {
      isStale,
      cell: { tone: isStale ? "doubt" : null, title: `Data ${age(ageS)} old`, text },
    };
  };
}
