// Requests to the gateway, and its clock.

const DEADLINE_MS = 8000;
let clockOffset = 0;

/** A request that failed. The status is 0 if there was no answer. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} cause The gateway's own words.
   */
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

/**
 * A GET, or a POST if there is a body.
 * @template T
 * @param {string} path
 * @param {unknown} [body]
 * @param {number} [deadline] In milliseconds.
 * @returns {Promise<T>}
 */
export async function request(path, body, deadline = DEADLINE_MS) {
  const headers = { "Content-Type": "application/json", "X-Pemea-Console": "1" };
  const post = body === undefined ? {} : { method: "POST", headers, body: JSON.stringify(body) };
  const options = { signal: AbortSignal.timeout(deadline), ...post };
  const response = await fetch(`/api/${path}`, options).catch(() => null);

  if (response?.status === 401 && path !== "sign-in") dispatchEvent(new Event("signed-out"));
  if (!response) throw new Refusal(0, "");
  if (!response.ok) throw new Refusal(response.status, await response.text().catch(() => ""));

  return response.json();
}

/** @type {(error: unknown) => number} */
export const statusOf = (error) => (error instanceof Refusal ? error.status : 0);

/** @type {(error: unknown) => boolean} */
export const needsDatabase = (error) =>
  error instanceof Refusal && error.status === 503 && error.message.includes("database");

/**
 * Ages and expiries go by the gateway's clock, as a workstation's may be wrong.
 * @type {() => number}
 */
export const now = () => Date.now() + clockOffset;

/** @type {(gatewayTime: number) => void} */
export function setClock(gatewayTime) {
  clockOffset = gatewayTime - Date.now();
}
