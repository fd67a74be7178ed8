// One meter: its live values, its past, and what is read from it on request.

import { copyOf, drawing, element, empty, find, setFigure, setText } from "./dom.js";
import { ask, explain, follow } from "./service.js";
import { showCondition } from "./site.js";
import { alike, amount, count, counted, duration, hasGap, label, moment, register } from "./words.js";

const HOURS = new Map([["hour", 1], ["day", 24], ["week", 7 * 24], ["month", 30 * 24]]);
/** An hour of samples that come faster than this has more rows than the API gives. */
const FASTEST_FOR_CSV = 400;
const FLOWS = ["import", "export"];
const PHASES = [".a", ".b", ".c"];
const WITH_TOTAL = [...PHASES, "_total"];
const ROWS = [
  ["voltage", "V", PHASES],
  ["line_voltage", "V", [".ab", ".bc", ".ca"]],
  ["current", "A", PHASES],
  ["active_power", "W", WITH_TOTAL],
  ["reactive_power", "var", WITH_TOTAL],
  ["apparent_power", "VA", WITH_TOTAL],
  ["power_factor", "", WITH_TOTAL],
];
const NO_READINGS = "There are no readings to go by.";
const ROUNDS = { samples: "Rounds read", failures: "Rounds failed", skipped: "Rounds skipped" };
const LINK = {
  requests: "Requests",
  timeouts: "Time-outs",
  crc_errors: "CRC errors",
  discarded_bytes: "Bytes discarded",
  reconnects: "Reconnections",
};

const put = (panel, ...children) => find(`#${panel} .drawing`).replaceChildren(...children);
const stamp = (panel, text) => setText(find(`#${panel} .stamp`), text);
const size = (panel, height) => ({ width: find(`#${panel} .drawing`).clientWidth, height });

function tableRow(heading, cells) {
  const head = Object.assign(element("th", "", heading), { scope: "row" });
  return element("tr", "", head, ...cells.map((text) => element("td", "", text)));
}

function phaseRow([name]) {
  const row = tableRow(label(name), ["", "", "", "", ""]);
  row.dataset.reading = name;
  if (name === "line_voltage") row.cells[0].append(" ", element("small", "quiet", "ab, bc, ca"));
  return row;
}

function showReadings(readings) {
  setFigure(find("#frequency"), amount(readings?.frequency, "Hz"));
  const counter = (flow) => readings?.[`energy.active_${flow}`];
  const counters = FLOWS.filter((flow) => counter(flow) != null).map((flow) => `${flow} ${register(counter(flow))}`);
  setText(find("#registers"), counters.length ? `Counters: ${counters.join(", ")}` : "");
  for (const [name, base, endings] of ROWS) {
    const { unit, numbers } = alike(endings.map((ending) => readings?.[name + ending]), base);
    const { cells } = find(`[data-reading=${name}]`);
    [unit, ...numbers].forEach((text, index) => setText(cells[index + 1], text));
  }
}

function showCounters({ rounds, link, card }) {
  const lists = [["This meter", ROUNDS, rounds], [`The bus “${card.bus}”`, LINK, link]];
  lists.forEach(([heading, names, values], index) => {
    const row = ([key, name]) => element("div", "", element("dt", "", name), element("dd", "", count(values[key])));
    const list = element("dl", "", ...Object.entries(names).map(row));
    find("#link .counters").children[index].replaceChildren(element("h3", "", heading), list);
  });
}

function showPower({ svg, least, peak }) {
  put("power", drawing(svg));
  const extremes = `Lowest reading ${amount(least, "W")}, highest ${amount(peak, "W")}.`;
  setText(find("#power .caption"), peak == null ? "" : extremes);
}

function showToday(day, card) {
  for (const flow of FLOWS) {
    const tile = find(`#${flow}`);
    setFigure(tile, amount(day?.[flow], "Wh"));
    setText(find(".gaps", tile.parentElement), day?.[flow] != null && hasGap(day, card) ? ", with gaps" : "");
  }
}

function showDays({ svg, days }, card) {
  showToday(days.at(-1), card);
  const known = days.filter((day) => day.import != null || day.export != null);
  put("days", known.length ? drawing(svg) : empty("No energy has been counted. Not every meter has counters."));

  const sum = (key) => days.reduce((sum, day) => sum + (day[key] ?? 0), 0);
  const [partial, jumps] = [known.filter((day) => hasGap(day, card)).length, sum("counter_jumps")];
  const unplaced = (flow) =>
    sum(`unplaced_${flow}`) > 0 &&
    `${amount(sum(`unplaced_${flow}`), "Wh")} of ${flow} fell in gaps across midnight, and is in no bar.`;
  const remarks = [
    known.length && known.length < days.length && "A day with no bar and a “?” is unknown.",
    partial && `The record of ${counted(partial, "day")} has gaps.`,
    ...FLOWS.map(unplaced),
    jumps && `The counters were reset or jumped ${counted(jumps, "time")}.`,
  ];
  setText(find("#days .caption"), remarks.filter(Boolean).join(" "));

  const missing = (day) => (hasGap(day, card) ? duration(day.missing * 1000) : "");
  const row = (day) => tableRow(day.date, [amount(day.import, "Wh"), amount(day.export, "Wh"), missing(day)]);
  find("#days details").hidden = !known.length;
  find("#days tbody").replaceChildren(...days.map(row).reverse());
}

function findings({ findings, notes, conclusive }) {
  const entry = (kind, heading, text) => element("li", kind, element("strong", "", heading), element("p", "", text));
  const heading = ({ kind, phase }) => label(kind) + (phase ? `, phase ${phase}` : "");
  const entries = findings.map((finding) => entry("fault", heading(finding), finding.message));
  if (!findings.length) {
    const text = conclusive ? "The wiring looks right, and the numbers agree." : "Not all of the wiring could be judged.";
    entries.push(entry(conclusive ? "sound" : "", "No findings", text));
  }
  return element("ul", "", ...entries, ...notes.map((note) => entry("", "Note", note)));
}

function events({ events, held }) {
  if (!held) return [empty("The meter holds no events.")];
  const field = ([name, value]) => element("span", "", element("span", "quiet", name.replaceAll("_", " ")), ` ${value} `);
  const entry = ({ time, block, fields }) => {
    const when = element("time", "", time ?? "No valid time");
    return element("li", "", when, element("strong", "", label(block)), element("p", "", ...fields.map(field)));
  };
  const caption = `The latest ${events.length} of ${counted(held, "event")}, with times by the meter’s clock.`;
  return [element("ol", "", ...events.map(entry)), element("p", "caption quiet", caption)];
}

export function openMeter({ address, ended, followLive, remember }, name, siteAddress) {
  const [view, path] = [find("#meter"), `meters/${encodeURIComponent(name)}`];
  let range = HOURS.has(address.get("range")) ? address.get("range") : "day";
  /** The latest that the service has said, and whether it has readings in it that still hold. */
  let [live, isUp] = [null, false];
  let refreshers;

  view.replaceChildren(copyOf("#meter-template"));
  find("#back").href = siteAddress;
  find("#phases tbody").append(...ROWS.map(phaseRow));
  setText(find(".title", view), name);
  find(".title", view).focus();
  scrollTo(0, 0);

  function showRange() {
    for (const button of find("#ranges").children) button.setAttribute("aria-pressed", button.value === range);
    const per = range === "hour" && live?.card.every >= FASTEST_FOR_CSV ? "" : "&per=15min";
    find("#csv").href = `api/${path}/history?from=${HOURS.get(range)}h${per}&format=csv`;
    find("#csv").download = `${name}-${range}.csv`;
  }

  function showCheck({ svg, report, read, error }) {
    for (const panel of ["phasors", "findings"]) stamp(panel, report ? `Read at ${moment(read, live.site)}` : "");
    put("phasors", svg ? drawing(svg) : empty(error));
    put("findings", report ? findings(report) : empty(error));
  }

  function followPast(panel, pause, query, show) {
    const fail = (error) => {
      put(panel, empty(`No history: ${explain(error)}.`));
      setText(find(`#${panel} .caption`), "");
      if (panel === "days") showToday(null);
    };
    return follow(ended, { pause, get: () => ask(`${path}/${panel}`, query()), show, fail });
  }

  /** These wait for the first live answer, which says that there is such a meter. */
  function followTheRest() {
    const check = async () => {
      if (!isUp) return { error: NO_READINGS };
      const reply = await ask(`${path}/read/check`, size("phasors", 280));
      return reply.error ? { error: `Not read: ${reply.error}.` } : reply;
    };
    const failCheck = (error) => showCheck({ error: `Not read: ${explain(error)}.` });
    return {
      power: followPast("power", 5000, () => ({ hours: HOURS.get(range), ...size("power", 280) }), showPower),
      days: followPast("days", 15_000, () => size("days", 240), (days) => showDays(days, live.card)),
      check: follow(ended, { pause: 30_000, get: check, show: showCheck, fail: failCheck }),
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
    stamp(panel, reply.error ? "" : `Read at ${moment(reply.read, live.site)}`);
    if (reply.error) put(panel, element("p", "problem", `Not read: ${reply.error}.`));
    else put(panel, ...(reply.svg ? [drawing(reply.svg)] : events(reply)));
  }

  function blank() {
    showCondition(view, null);
    showReadings(null);
    stamp("phases", "");
    noteUp(false);
  }

  blank();
  showRange();
  followLive({
    path,
    blank,
    show(latest) {
      live = latest;
      document.title = `${live.card.title} · wattbus`;
      showCondition(view, live.card, live.site);
      showReadings(live.readings);
      stamp("phases", live.readings ? `Read at ${moment(live.card.read, live.site)}` : "");
      showCounters(live);
      showRange();
      for (const panel of view.querySelectorAll(".on-request")) panel.hidden = !live.offers.includes(panel.id);
      noteUp(live.readings != null);
      refreshers ??= followTheRest();
    },
  });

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
