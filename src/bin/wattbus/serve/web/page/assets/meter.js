// One meter: when to ask for its live values, its past, and what is read from it on request.

import { copyOf, find, setText } from "./dom.js";
import {
  showCheck, showCounters, showDays, showEventProblems, showExtras, showNoHistory, showPower, showReadings,
  showRequested, showStoredEvents, size, stamp,
} from "./panels.js";
import { ask, explain, follow } from "./service.js";
import { showCondition } from "./site.js";
import { clockOffset, moment } from "./words.js";

const HOURS = new Map([["hour", 1], ["day", 24], ["week", 7 * 24], ["month", 30 * 24]]);
/** An hour of samples that come faster than this has more rows than the API gives. */
const FASTEST_FOR_CSV = 400;
const NO_READINGS = "There are no readings to check.";

export function openMeter({ address, ended, followLive, remember }, name, siteAddress) {
  const [view, path] = [find("#meter"), `meters/${encodeURIComponent(name)}`];
  let range = HOURS.has(address.get("range")) ? address.get("range") : "day";
  /** The latest that the service has said, and whether it has readings in it that still hold. */
  let [live, isUp] = [null, false];
  let refreshers;

  view.replaceChildren(copyOf("#meter-template"));
  find("#back").href = siteAddress;
  setText(find(".title", view), name);
  find(".title", view).focus();
  scrollTo(0, 0);

  function showRange() {
    for (const button of find("#ranges").children) button.setAttribute("aria-pressed", button.value === range);
    const per = range === "hour" && live?.card.every >= FASTEST_FOR_CSV ? "" : "&per=15min";
    find("#csv").href = `api/${path}/history?from=${HOURS.get(range)}h${per}&format=csv`;
    find("#csv").download = `${name}-${range}.csv`;
  }

  function followPast(panel, pause, query, show) {
    const fail = (error) => showNoHistory(panel, explain(error));
    return follow(ended, { pause, get: () => ask(`${path}/${panel}`, query()), show, fail });
  }

  /** These wait for the first live answer, which says that there is such a meter. */
  function followTheRest() {
    find(".panels").hidden = false;
    const check = async () => {
      if (!isUp) return { error: NO_READINGS };
      const reply = await ask(`${path}/read/check`, size("phasors", 280));
      return reply.error ? { error: `Not read: ${reply.error}.` } : reply;
    };
    const failCheck = (error) => showCheck({ error: `Not read: ${explain(error)}.` });
    return {
      power: followPast("power", 5000, () => ({ hours: HOURS.get(range), ...size("power", 280) }), showPower),
      days: followPast("days", 15_000, () => size("days", 240), (days) => showDays(days, live.card)),
      events: follow(ended, {
        pause: 15_000,
        get: async () => live.events && ask(`${path}/events`, {}),
        show: (stored) => stored && showStoredEvents(stored),
        fail: (error) => showNoHistory("stored-events", explain(error)),
      }),
      check: follow(ended, { pause: 30_000, get: check, show: (reply) => showCheck(reply, live.site), fail: failCheck }),
    };
  }

  function noteUp(hasReadings) {
    if (isUp === hasReadings) return;
    isUp = hasReadings;
    showCheck({ error: isUp ? "Reading…" : NO_READINGS });
    refreshers?.check();
  }

  async function request(panel, button) {
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    stamp(panel, "Reading…");
    const reply = await ask(`${path}/read/${panel}`, size(panel, 380)).catch((error) => ({ error: explain(error) }));
    if (ended.aborted) return;
    button.ariaDisabled = "false";
    showRequested(panel, reply, live.site);
  }

  function blank() {
    showCondition(view, null);
    showReadings(null);
    showExtras(null);
    setText(find("#clock-offset"), "");
    stamp("phases", "");
    noteUp(false);
  }

  blank();
  showRange();
  followLive({
    path,
    blank,
    show(latest) {
      const hasNewEvents = live?.events?.new !== latest.events?.new;
      live = latest;
      document.title = `${live.card.title} · wattbus`;
      showCondition(view, live.card, live.site);
      const offset = live.card.clock_offset;
      setText(find("#clock-offset"), offset == null ? "" : ` · ${clockOffset(offset)}`);
      showReadings(live.readings, live.card.in_doubt);
      find("#extras").hidden = !live.has_extras;
      showExtras(live.extras, live.site);
      find("#stored-events").hidden = !live.events;
      showEventProblems(live.events);
      if (hasNewEvents) refreshers?.events();
      stamp("phases", live.readings ? `Read at ${moment(live.card.read, live.site)}` : "");
      showCounters(live);
      showRange();
      for (const panel of view.querySelectorAll(".on-request")) panel.hidden = !live.offers.includes(panel.id);
      noteUp(live.readings != null);
      refreshers ??= followTheRest();
    },
  });

  find("#to-findings").addEventListener("click", () => find("#findings").focus());
  find("#ranges").addEventListener("click", ({ target }) => {
    if (!HOURS.has(target.value)) return;
    range = target.value;
    remember({ meter: name, range });
    showRange();
    refreshers?.power();
  });
  for (const panel of view.querySelectorAll(".on-request")) {
    find("button", panel).addEventListener("click", ({ target }) => request(panel.id, target));
  }
  // A phone changes its height as it scrolls, which calls for no new drawings.
  let [width, settling] = [innerWidth, 0];
  const redraw = () => {
    if (width !== innerWidth) Object.values(refreshers ?? {}).forEach((refresh) => refresh());
    width = innerWidth;
  };
  const settle = () => {
    clearTimeout(settling);
    settling = setTimeout(redraw, 200);
  };
  addEventListener("resize", settle, { signal: ended });
}
