// The frame around both views, and the way between them. The address holds what is shown:
// `#search=hall&page=2`, or `#meter=incomer&range=week`.

import { find, setNotice, setText } from "./dom.js";
import { openMeter } from "./meter.js";
import { Refusal, ask, follow } from "./service.js";
import { openSite } from "./site.js";
import { moment, zoneName } from "./words.js";

let view;
let lastHeard;
let left = { site: "#", meter: null };

function showSite(site) {
  lastHeard = site;
  document.body.classList.remove("away");
  setNotice(find("#away"), "");
  const failures = site.failing_outputs.map(({ name, error }) => `The output “${name}” is failing: ${error}`);
  setNotice(find("#outputs"), failures.join("\n"));
  find("#simulated").hidden = !site.simulated;
  setText(find("#clock"), `${moment(site.now, site)} ${zoneName(site)}`);
  setText(find("#version"), `wattbus ${site.version}`);
}

function showAway(error) {
  const when = lastHeard ? ` It was last heard at ${moment(lastHeard.now, lastHeard)}.` : "";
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
  const frame = {
    address,
    ended: view.signal,
    followLive: followLive.bind(null, view.signal),
    remember(values) {
      const hash = `#${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;
      history.replaceState(null, "", hash);
      if (!name) left.site = hash;
    },
  };
  find("#site").hidden = Boolean(name);
  find("#meter").hidden = !name;
  if (name) openMeter(frame, name, left.site);
  else openSite(frame, left.meter);
  left = name ? { ...left, meter: name } : { site: location.hash || "#", meter: null };
}

addEventListener("hashchange", route);
route();
