// Requests to the service. Paths are relative, so the page also works under a proxy's prefix.

const RETRY = 2000;

/** The service has answered, with an error. */
export class Refusal extends Error {}

export const explain = (error) => (error instanceof Refusal ? error.message : "the service does not answer");

/** `path` counts from `page/`. There is a timeout, since a lost network gives no error by itself. */
export async function ask(path, query, timeout = 60_000) {
  // The page's own address may hold a password, as on a wall display, which `fetch` refuses.
  const url = new URL(`page/${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  const reply = await fetch(url, { signal: AbortSignal.timeout(timeout) });
  if (reply.ok) return reply.json();
  const { error } = await reply.json().catch(() => ({}));
  throw new Refusal(error ?? `the reply has the status ${reply.status}`);
}

/**
 * Shows what `get` gives, again after each `pause`, while the tab is visible and until `ended`.
 * Returns a function that refreshes at once, and drops the reply to any earlier request.
 */
export function follow(ended, { pause, get, show, fail }) {
  let [timer, latest] = [0, 0];
  async function refresh() {
    clearTimeout(timer);
    const mine = ++latest;
    if (ended.aborted || document.hidden) return;
    const [outcome] = await Promise.allSettled([get()]);
    if (ended.aborted || mine !== latest) return;
    const hasFailed = outcome.status === "rejected";
    timer = setTimeout(refresh, hasFailed ? RETRY : pause);
    if (hasFailed) fail(outcome.reason);
    else show(outcome.value);
  }
  document.addEventListener("visibilitychange", refresh, { signal: ended });
  refresh();
  return refresh;
}
