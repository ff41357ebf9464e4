// Calls to the service. Paths are relative, so the token goes nowhere else.

const TOKEN_KEY = "scdf-token";

export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

export async function request(method, path, body, signal) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  if (token.get()) {
    // A header is bytes, and fetch refuses a character that is not one.
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token.get()))}`;
  }
  const response = await fetch(path, { method, headers, body: JSON.stringify(body), signal }).catch(() => {
    throw new ApiError("The service is not answering. Check that it is running.");
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("unauthorized"));
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? problem.description ?? `The service answered ${response.status}.`;
  throw new ApiError(message, response.status);
}

export async function call(method, path, body) {
  const response = await request(method, path, body);
  return response.status === 204 ? null : response.json();
}

/** A query string of the values that are given. */
export const queryOf = (values) => String(new URLSearchParams(Object.entries(values).filter(([, value]) => value)));

export const get = (path, query = {}) => call("GET", `${path}?${queryOf(query)}`);

/** A path in which each part stays one segment, whatever it holds. */
export const pathOf = (...parts) => parts.map(encodeURIComponent).join("/");

export const link = (record, rel) => record.links.find((each) => each.rel === rel);

/** The service's address in a record's own link, whose route starts with `route`. */
export function baseOf(record, route) {
  const { href } = link(record, "self");
  return href.slice(0, href.lastIndexOf(`/${route}/`) + 1);
}
