// The report: one table for all meters and groups, from `/api/report`.

import { copyOf, element, find, setNotice, setText } from "./dom.js";
import { ask, explain } from "./service.js";
import { zoneName } from "./words.js";

const COLUMNS = 9;
/** A long report of a large site takes a while. */
const TIMEOUT = 300_000;

function fixed(number, least, most = least) {
  if (number == null) return "–";
  const text = number.toLocaleString("en-GB", { minimumFractionDigits: least, maximumFractionDigits: most });
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

const kilo = (value) => fixed(value == null ? null : value / 1000, 3);
const kiloUnlessZero = (value) => (value ? kilo(value) : "");

/** The service has rounded the cost already. */
function money(cost, currency) {
  if (cost == null) return "";
  let decimals = 2;
  try {
    decimals = new Intl.NumberFormat("en-GB", { style: "currency", currency }).resolvedOptions().minimumFractionDigits;
  } catch {
    // The currency is not an ISO code.
  }
  return `${fixed(cost, Number.isInteger(cost) ? decimals : Math.max(decimals, 2), 3)} ${currency ?? ""}`;
}

/** The service writes times on the site's clock, so the browser's zone plays no part. */
const local = (time) => time.slice(0, 16).replace("T", " ");

const below = (text, className = "quiet") => (text ? element("small", className, text) : "");

/** `cells` are by column, from 0 after the heading. The heading spans those before the first. */
function row(className, heading, cells) {
  const first = Number(Object.keys(cells)[0]);
  const head = Object.assign(element("th", "", ...[heading].flat()), { scope: "row", colSpan: 1 + first });
  const cell = (_, index) => element("td", "", ...[cells[first + index] ?? ""].flat());
  return element("tr", className, head, ...Array.from({ length: COLUMNS - 1 - first }, cell));
}

function mainRow(line, isSplit) {
  const origin = line.group ?? (line.title === line.meter ? "" : line.meter);
  const reading = (value) => (line.group == null ? kilo(value) : "");
  const mark = (isSet) => below(isSet && "incomplete", "mark");
  return row("total", [line.title, below(origin), below(isSplit && `from ${local(line.start)}`)], [
    reading(line.opening_active_import),
    reading(line.closing_active_import),
    [kilo(line.active_import), mark(line.incomplete)],
    kilo(line.active_export),
    kiloUnlessZero(line.unplaced_active_import),
    // Rounded down, so that only a whole period shows 100.
    fixed(Math.floor(line.coverage * 1000) / 10, 1),
    [kilo(line.peak_demand), below(line.peak_demand_start && local(line.peak_demand_start))],
    [money(line.cost, line.currency), mark(line.cost != null && line.cost_incomplete)],
  ]);
}

function bandRow(band, currency) {
  const energy = { 2: kilo(band.active_import), 3: kilo(band.active_export) };
  if (band.name == null) return row("part mark", "No band", { ...energy, 7: "not priced" });
  const price = band.price == null ? "at several prices" : `at ${fixed(band.price, 0, 9)}`;
  const credit = band.export_price === 0 || !band.active_export ? "" : `, export at ${band.export_price ?? "several prices"}`;
  return row("part", [band.name, element("span", "quiet", ` ${price}${credit}`)], { ...energy, 7: money(band.cost, currency) });
}

/** One `tbody` for each line, so that a page never breaks inside it. */
function section(line, isSplit) {
  const rows = [mainRow(line, isSplit)];
  const [opening, closing] = [line.opening_active_export, line.closing_active_export];
  if (opening !== closing) {
    rows.push(row("part", "Export counter", { 0: kilo(opening), 1: kilo(closing), 4: kiloUnlessZero(line.unplaced_active_export) }));
  }
  const bands = line.bands.filter((band) => band.cost != null || band.name == null);
  rows.push(...bands.map((band) => bandRow(band, line.currency)));
  const note = (text) => element("tr", "note", Object.assign(element("td", "", text), { colSpan: COLUMNS }));
  return element("tbody", "", ...rows, ...line.notes.map(note));
}

export function openReport({ address, ended, followLive, remember }) {
  const view = find("#report");
  view.replaceChildren(copyOf("#report-template"));
  const chosen = Object.fromEntries(["from", "to", "per", "only"].map((key) => [key, address.get(key)]));
  const [table, problem] = [find("table", view), find(".problem", view)];
  let latest = 0;

  function show(lines, query) {
    for (const line of lines) table.append(section(line, Boolean(chosen.per)));
    find("section", view).hidden = !lines.length;
    if (!lines.length) return setText(find("#period"), "The site has no meters.");
    const [from, to] = [lines[0].start, lines.at(-1).end];
    setText(find("#period"), `From ${local(from)} to ${local(to)}`);
    [find("#from").value, find("#to").value] = [from.slice(0, 10), to.slice(0, 10)];
    // The range that is shown, even if the default has moved on by the time of the download.
    const href = `api/report?${new URLSearchParams({ ...query, from, to, format: "csv" })}`;
    Object.assign(find("#report-csv"), { href, download: `report-${from.slice(0, 10)}.csv`, hidden: false });
  }

  async function load() {
    const mine = ++latest;
    const { only: meter, ...range } = chosen;
    const query = Object.fromEntries(Object.entries({ ...range, meter }).filter(([, value]) => value));
    [...table.tBodies].forEach((body) => body.remove());
    find("section", view).hidden = find("#report-csv").hidden = true;
    setNotice(problem, "");
    setText(find("#period"), "Adding up…");
    const [outcome] = await Promise.allSettled([ask("../api/report", query, TIMEOUT)]);
    if (ended.aborted || mine !== latest) return;
    if (outcome.status === "fulfilled") return show(outcome.value, query);
    setText(find("#period"), "");
    setNotice(problem, `No report: ${explain(outcome.reason)}.`);
  }

  function choose(changes) {
    Object.assign(chosen, changes);
    remember({ report: "1", ...chosen });
    find("#everything").hidden = !chosen.only;
    load();
  }

  for (const key of ["from", "to", "per"]) find(`#${key}`).value = chosen[key]?.slice(0, 10) ?? "";
  find(".controls").addEventListener("change", () => {
    choose({ from: find("#from").value, to: find("#to").value, per: find("#per").value });
  });
  find("#everything").addEventListener("click", () => choose({ only: null }));
  find("#print").addEventListener("click", () => print());
  followLive({
    path: "heading",
    blank() {},
    show({ site }) {
      setText(find("h1", view), site.title ? `Energy report: ${site.title}` : "Energy report");
      document.title = `${find("h1", view).textContent} · wattbus`;
      const data = site.simulated ? "The data is simulated. " : "";
      const made = `Times are in ${zoneName(site)}. Prices are for a kWh. Made by wattbus ${site.version}`;
      setText(find("#small-print"), `${data}${made}, which is not a certified billing system.`);
    },
  });
  find("h1", view).focus();
  find("#everything").hidden = !chosen.only;
  load();
}
