// A drawing's buses and branches, and the way from a name to them.
// An element is known by its key, "bus 5" or "branch 1-2:1", which holds from version to version.

import { facts, number } from "./format.js";

export const busKey = (id) => `bus ${id}`;
export const branchKey = (label) => `branch ${label}`;

const MOST_MATCHES = 8;

export class Grid {
  constructor({ buses, branches, geographic, areas }) {
    Object.assign(this, { buses, branches, geographic, areas });
    this.busIndex = new Map(buses.id.map((id, index) => [String(id), index]));
    this.branchIndex = new Map(branches.label.map((label, index) => [label, index]));
  }

  bus(index) {
    const { id, name, base_kv, in_service } = this.buses;
    const level = base_kv[index] > 0 && `${base_kv[index]} kV`;
    return {
      key: busKey(id[index]),
      title: `Bus ${id[index]}`,
      details: facts(name[index], level, !in_service[index] && "out of service"),
      kind: "bus",
      index,
      buses: [index],
    };
  }

  branch(index) {
    const { label, from_index, to_index, rating_mva, in_service } = this.branches;
    const buses = [from_index[index], to_index[index]];
    const levels = new Set(buses.map((bus) => this.buses.base_kv[bus]).filter(Boolean));
    return {
      key: branchKey(label[index]),
      title: `Branch ${label[index]}`,
      details: facts(
        this.route(index),
        levels.size && `${[...levels].join("/")} kV`,
        rating_mva[index] > 0 ? `${number(rating_mva[index])} MVA` : "unrated",
        !in_service[index] && "out of service",
      ),
      kind: "branch",
      index,
      buses,
    };
  }

  /** The names of a branch's two buses, if it has any. */
  route(index) {
    const ends = [this.branches.from_index[index], this.branches.to_index[index]];
    const { id, name } = this.buses;
    return ends.some((bus) => name[bus]) ? ends.map((bus) => name[bus] || id[bus]).join(" – ") : "";
  }

  /** The element with this key, or null. */
  find(key) {
    const [, kind, name] = /^(bus|branch) (.*)$/s.exec(key) ?? [];
    const index = (kind === "bus" ? this.busIndex : this.branchIndex).get(name);
    return index === undefined ? null : this[kind](index);
  }

  /** Where some outages are, as { branches, buses } of labels and ids. */
  sitesOf(outages) {
    const sites = { branches: [], buses: [] };
    const parts = (name) => (this.branchIndex.has(name) ? name : name.split(" + "));
    for (const outage of outages.flatMap(parts)) {
      const [, word, name] = /^(\w+) (.*)$/s.exec(outage) ?? [];
      const atBus = name?.replace(/:[^:]*$/, "");
      if (this.branchIndex.has(outage) || !word) sites.branches.push(outage);
      else if (word === "hvdc") sites.buses.push(...this.endsOf(atBus));
      else sites.buses.push(word === "generator" ? atBus : name);
    }
    return sites;
  }

  /** The two ids of FROM-TO, either of which may hold a dash. */
  endsOf(text) {
    const splits = [...text.matchAll(/-/g)].map(({ index }) => [
      text.slice(0, index),
      text.slice(index + 1),
    ]);
    return splits.find((ends) => ends.every((id) => this.busIndex.has(id))) ?? [];
  }

  /** Elements whose id, name or label holds the text, the closest matches first. */
  search(text) {
    const wanted = text.trim().toLowerCase();
    if (!wanted) return [];
    const lower = (texts) => texts.map((each) => String(each).toLowerCase());
    this.searchable ??= [
      ["bus", lower(this.buses.id)],
      ["bus", lower(this.buses.name)],
      ["branch", lower(this.branches.label)],
    ];
    const found = new Map();
    for (const fits of [
      (each) => each === wanted,
      (each) => each.startsWith(wanted),
      (each) => each.includes(wanted),
    ]) {
      for (const [kind, texts] of this.searchable) {
        for (let index = 0; index < texts.length && found.size < MOST_MATCHES; index++) {
          if (fits(texts[index])) found.set(`${kind}${index}`, this[kind](index));
        }
      }
    }
    return [...found.values()];
  }
}
