// Filling the panels of a meter's view with what the service has sent.

import { drawing, element, empty, find, setFigure, setNotice, setText } from "./dom.js";
import { alike, amount, count, counted, duration, hasGap, label, moment, register } from "./words.js";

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
const ROUNDS = { samples: "Rounds read", failures: "Rounds failed", skipped: "Rounds skipped" };
const LINK = {
  requests: "Requests",
  timeouts: "Timeouts",
  crc_errors: "CRC errors",
  discarded_bytes: "Bytes discarded",
  reconnects: "Reconnections",
};

const put = (panel, ...children) => find(`#${panel} .drawing`).replaceChildren(...children);
export const stamp = (panel, text) => setText(find(`#${panel} .stamp`), text);
export const size = (panel, height) => ({ width: find(`#${panel} .drawing`).clientWidth, height });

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

export function showReadings(readings, inDoubt = []) {
  if (!find("#phases tbody tr")) find("#phases tbody").append(...ROWS.map(phaseRow));
  setFigure(find("#frequency"), amount(readings?.frequency, "Hz"));
  const counters = FLOWS.flatMap((flow) => {
    const counter = readings?.[`energy.active_${flow}`];
    if (inDoubt.includes(`active_${flow}`)) return `${flow} in doubt`;
    return counter == null ? [] : `${flow} ${register(counter)}`;
  });
  setText(find("#registers"), counters.length ? `Counters: ${counters.join(", ")}` : "");
  for (const [name, base, endings] of ROWS) {
    const { unit, numbers } = alike(endings.map((ending) => readings?.[name + ending]), base);
    const { cells } = find(`[data-reading=${name}]`);
    [unit, ...numbers].forEach((text, index) => setText(cells[index + 1], text));
  }
}

const pair = (name, value) => element("div", "", element("dt", "", name), element("dd", "", value));

/** The readings of the meter's `also`. Those with no value are only counted. */
export function showExtras(extras, site) {
  const all = extras?.readings ?? [];
  const known = all.filter(([, value]) => value != null);
  stamp("extras", extras ? `Read at ${moment(extras.read, site)}` : "");
  setNotice(find("#extras .problem"), extras?.error ? `Some were not read: ${extras.error}` : "");
  const list = find("#extras dl");
  while (list.children.length > known.length) list.lastChild.remove();
  known.forEach(([name, value], index) => {
    const row = list.children[index] ?? list.appendChild(pair("", ""));
    setText(row.firstChild, name);
    setText(row.lastChild, value);
  });
  const absent = all.length - known.length;
  setText(find("#extras .caption"), absent ? `The meter gives no value for ${counted(absent, "more reading")}.` : "");
}

export function showCounters({ rounds, link, card }) {
  const lists = [["This meter", ROUNDS, rounds], [`The bus “${card.bus}”`, LINK, link]];
  lists.forEach(([heading, names, values], index) => {
    const row = ([key, name]) => pair(name, count(values[key]));
    const list = element("dl", "", ...Object.entries(names).map(row));
    find("#link .counters").children[index].replaceChildren(element("h3", "", heading), list);
  });
}

export function showPower({ svg, least, peak }) {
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

export function showDays({ svg, days }, card) {
  showToday(days.at(-1), card);
  const known = days.filter((day) => day.import != null || day.export != null);
  put("days", known.length ? drawing(svg) : empty("No energy has been counted. Not every meter has counters."));

  const sum = (key) => days.reduce((sum, day) => sum + (day[key] ?? 0), 0);
  const [partial, jumps] = [known.filter((day) => hasGap(day, card)).length, sum("counter_jumps")];
  const unplaced = (flow) =>
    sum(`unplaced_${flow}`) > 0 &&
    `${amount(sum(`unplaced_${flow}`), "Wh")} of ${flow} fell in gaps across midnight, and is in no bar.`;
  const remarks = [
    known.length && known.length < days.length && "A day marked “?” is unknown.",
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

export function showNoHistory(panel, why) {
  put(panel, empty(`No history: ${why}.`));
  find(`#${panel} .caption`)?.replaceChildren();
  if (panel === "days") showToday(null);
}

function findings({ findings, notes, conclusive }) {
  const entry = (kind, heading, text) => element("li", kind, element("strong", "", heading), element("p", "", text));
  const heading = ({ kind, phase }) => label(kind) + (phase ? `, phase ${phase}` : "");
  const entries = findings.map((finding) => entry("fault", heading(finding), finding.message));
  if (!findings.length) {
    const text = conclusive ? "The wiring looks right, and the numbers agree." : "Not all of the wiring could be judged.";
    entries.push(entry(conclusive ? "good" : "", "No findings", text));
  }
  return element("ul", "", ...entries, ...notes.map((note) => entry("", "Note", note)));
}

export function showCheck({ svg, report, read, error }, site) {
  for (const panel of ["phasors", "findings"]) stamp(panel, report ? `Read at ${moment(read, site)}` : "");
  setNotice(find("#to-findings"), report?.findings.length ? counted(report.findings.length, "finding") : "");
  put("phasors", svg ? drawing(svg) : empty(error));
  put("findings", report ? findings(report) : empty(error));
}

/** `total` says how many there are in all, if that is more than are listed. */
function eventList(events, total) {
  const field = ([name, value]) => element("span", "", element("span", "quiet", name.replaceAll("_", " ")), ` ${value} `);
  const entry = ({ time, block, fields }) => {
    const when = element("time", "", time ?? "No valid time");
    const isHeadline = ([name]) => name === "kind" || name === "state";
    const headline = fields.filter(isHeadline).map(([, value]) => value).join(", ") || block;
    const details = fields.filter((it) => !isHeadline(it)).map(field);
    return element("li", "", when, element("strong", "", label(headline)), element("p", "", ...details));
  };
  const howMany = total ? `The latest ${events.length} of ${total}` : counted(events.length, "event");
  return [element("ol", "", ...events.map(entry)), element("p", "caption quiet", `${howMany}, with times by the meter’s clock.`)];
}

function events({ events, held }) {
  return held ? eventList(events, events.length < held && counted(held, "event")) : [empty("The meter holds no events.")];
}

export function showStoredEvents({ events, has_more: hasMore }) {
  put("stored-events", ...(events.length ? eventList(events, hasMore && "the stored events") : [empty("No event has been stored.")]));
}

export function showEventProblems(events) {
  const lost = events?.lost && `At least ${counted(events.lost, "event")} went missing since the service started.`;
  const failing = events?.error && `New events cannot be read: ${events.error}`;
  setNotice(find("#stored-events .problem"), [lost, failing].filter(Boolean).join(" "));
}

/** Shows the result of a read on request. */
export function showRequested(panel, reply, site) {
  stamp(panel, reply.error ? "" : `Read at ${moment(reply.read, site)}`);
  if (reply.error) put(panel, element("p", "problem", `Not read: ${reply.error}.`));
  else put(panel, ...(reply.svg ? [drawing(reply.svg)] : events(reply)));
}
