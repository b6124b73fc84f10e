// The REST routes, and the key that opens them.

import { queryText } from "../common/place.js";

const KEY_ITEM = "gridrank-key";

/** Tells of "unauthorized" answers. */
export const refusals = new EventTarget();

export class ApiError extends Error {
  /** A `status` of 0 means that no answer came. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

// The key lasts as long as the tab, and never enters an address.
export const storedKey = () => sessionStorage.getItem(KEY_ITEM) ?? "";
export const storeKey = (key) => sessionStorage.setItem(KEY_ITEM, key);

export const gridPath = (name) => `grids/${encodeURIComponent(name)}`;

/** Gives the response, or throws the server's own message. */
export async function send(method, path, { query = {}, json, body, headers = {}, signal } = {}) {
  const key = storedKey();
  const options = {
    method,
    signal,
    cache: "no-store",
    body: json ? JSON.stringify(json) : body,
    headers: {
      ...headers,
      ...(key && { Authorization: `Bearer ${key}` }),
      ...(json && { "Content-Type": "application/json" }),
    },
  };
  // The address is relative, so that a proxy may serve gridrank under a prefix.
  const response = await fetch(`v1/${path}?${queryText(query)}`, options).catch((error) => {
    throw error.name === "AbortError" ? error : new ApiError("The server does not answer.", 0);
  });
  if (response.ok) return response;
  if (response.status === 401 && key === storedKey())
    refusals.dispatchEvent(new Event("unauthorized"));
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `The server answered ${response.status}.`, response.status);
}

export async function call(method, path, options) {
  return (await send(method, path, options)).json();
}

export const get = (path, query, signal) => call("GET", path, { query, signal });
