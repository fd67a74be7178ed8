// The frame around the views, and the routing between them. The address holds what is shown:
// `#search=hall&page=2`, `#meter=incomer&range=week`, or `#report&from=2026-03-15&to=2026-04-15`.

import { find, setNotice, setText } from "./dom.js";
import { openMeter } from "./meter.js";
import { openReport } from "./report.js";
import { Refusal, ask, follow } from "./service.js";
import { openSite } from "./site.js";
import { moment, zoneName } from "./words.js";

let view;
let lastSeen;
let left = { site: "#", meter: null };

function showSite(site) {
  lastSeen = site;
  document.body.classList.remove("away");
  setNotice(find("#away"), "");
  const history = site.failing_outputs.find(({ name }) => name === "history");
  setNotice(find("#history"), history ? `The history is down. Live values continue, but may not be stored: ${history.error}` : "");
  const outputs = site.failing_outputs.filter((output) => output !== history);
  const failures = outputs.map(({ name, error }) => `The output “${name}” is failing: ${error}`);
  setNotice(find("#outputs"), failures.join("\n"));
  find("#simulated").hidden = !site.simulated;
  setText(find("#clock"), `${moment(site.now, site)} ${zoneName(site)}`);
  setText(find("#version"), `wattbus ${site.version}`);
}

function showAway(error) {
  const when = lastSeen ? ` Its last reply was at ${moment(lastSeen.now, lastSeen)}.` : "";
  const what = error instanceof Refusal ? `No readings: ${error.message}.` : `The service does not answer.${when}`;
  document.body.classList.add("away");
  setNotice(find("#away"), `${what} Trying again…`);
  setText(find("#clock"), "");
}

/** Follows a view's live values. `blank` takes them off the page whenever they are not followed. */
function followLive(ended, { path, query, show, blank }) {
  document.addEventListener("visibilitychange", blank, { signal: ended });
  ended.addEventListener("abort", blank);
  return follow(ended, {
    pause: 1000,
    get: () => ask(path, query?.() ?? {}, 5000),
    show(live) {
      showSite(live.site);
      show(live);
    },
    fail(error) {
      showAway(error);
      blank();
    },
  });
}

function route() {
  view?.abort();
  view = new AbortController();
  const address = new URLSearchParams(location.hash.slice(1));
  const name = address.get("meter");
  const shown = name ? "meter" : address.has("report") ? "report" : "site";
  const frame = {
    address,
    ended: view.signal,
    followLive: followLive.bind(null, view.signal),
    remember(values) {
      const hash = `#${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;
      history.replaceState(null, "", hash);
      if (shown === "site") left.site = hash;
    },
  };
  for (const id of ["site", "meter", "report"]) find(`#${id}`).hidden = id !== shown;
  find("#to-site").ariaCurrent = shown === "report" ? null : "page";
  find("#to-report").ariaCurrent = shown === "report" ? "page" : null;
  if (shown === "meter") openMeter(frame, name, left.site);
  else if (shown === "report") openReport(frame);
  else openSite(frame, left.meter);
  left = { site: shown === "site" ? location.hash || "#" : left.site, meter: name };
}

addEventListener("hashchange", route);
route();
