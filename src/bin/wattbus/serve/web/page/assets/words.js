// Numbers, times and states as people read them.

const UNKNOWN = "–";

const PREFIXES = [[1e9, "G"], [1e6, "M"], [1e3, "k"]];
const [SECOND, MINUTE, HOUR, DAY] = [1e3, 60e3, 3600e3, 86400e3];

/** Numbers with one prefix and the same decimals, which give the largest four digits. */
export function alike(values, unit) {
  const largest = Number(Math.max(0, ...values.map((value) => Math.abs(value ?? 0))).toPrecision(4));
  const isTiny = largest > 0 && largest < 0.1 && (unit === "A" || unit === "V");
  const prefixed = unit && PREFIXES.find(([scale]) => largest >= scale);
  const [scale, prefix] = prefixed || (isTiny ? [1e-3, "m"] : [1, ""]);
  const digits = String(Math.floor(largest / scale)).length;
  const isWhole = (largest === 0 && unit) || prefix + unit === "Wh";
  const decimals = isWhole ? 0 : Math.max(0, 4 - digits);
  const number = (value) => (value / scale).toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  return { unit: prefix + unit, numbers: values.map((value) => (value == null ? UNKNOWN : number(value))) };
}

export function amount(value, unit) {
  const shown = alike([value], unit);
  return value == null ? UNKNOWN : `${shown.numbers[0]} ${shown.unit}`;
}

export const count = (number) => number.toLocaleString("en-GB");

/** With every digit that is billed, and never broken across lines. */
export const register = (wattHours) => `${count(wattHours / 1000)}\u00a0kWh`;

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function duration(milliseconds) {
  const units = [[DAY, "d"], [HOUR, "h"], [MINUTE, "min"]];
  const [length, unit] = units.find(([length]) => milliseconds >= 2 * length) ?? [SECOND, "s"];
  return `${Math.max(0, Math.round(milliseconds / length))} ${unit}`;
}

/** `reversed-current` as `Reversed current`. */
export const label = (name) => name.replace(/[-_]/g, " ").replace(/^./, (first) => first.toUpperCase());

let formats;

function formatsIn(zone) {
  if (formats && formats.zone === zone) return formats;
  const format = (options) => {
    try {
      return new Intl.DateTimeFormat("en-GB", { ...options, timeZone: zone ?? undefined });
    } catch {
      // The browser does not know the zone, so it uses its own, which the page names.
      return new Intl.DateTimeFormat("en-GB", options);
    }
  };
  return (formats = { zone, day: format({ dateStyle: "medium" }), time: format({ timeStyle: "medium" }) });
}

export const zoneName = (site) => formatsIn(site.zone).time.resolvedOptions().timeZone;

/** In the site's zone, with the date unless it is today's. */
export function moment(time, site) {
  const { day, time: clock } = formatsIn(site.zone);
  return (day.format(time) === day.format(site.now) ? "" : `${day.format(time)}, `) + clock.format(time);
}

/** The state of a meter or a group in a word, and the reason if something is wrong. */
export function condition(card, site) {
  if (card.group != null) {
    const others = card.missing > 1 ? ` and ${counted(card.missing - 1, "other meter")}` : "";
    return card.missing ? { state: "incomplete", why: `No power from ${card.first_missing}${others}` } : { state: "group", why: "" };
  }
  const since = (time) => `${moment(time, site)} (${duration(site.now - time)})`;
  if (card.error != null) return { state: "offline", why: `Since ${since(card.since)}: ${card.error}` };
  if (card.read == null) return { state: "connecting", why: "" };
  const isLate = site.now - card.read > 2 * card.every + 10 * SECOND;
  return isLate ? { state: "late", why: `Not read since ${since(card.read)}` } : { state: "online", why: "" };
}

export const origin = (card) => card.group ?? `${card.model ?? "model unknown"} · ${card.bus}, unit ${card.unit}`;

/** Seconds by which a meter's clock may be off before its card says so. */
const CLOCK_TOLERANCE = 10;

export function clockOffset(seconds) {
  if (Math.abs(seconds) < 1) return "clock is right";
  return `clock is ${duration(Math.abs(seconds) * SECOND)} ${seconds > 0 ? "ahead" : "behind"}`;
}

/** What needs attention on a meter that is online. */
export function caution({ in_doubt: counters = [], clock_offset: offset }) {
  const doubt = counters.length && `In doubt, and not booked: ${counters.join(", ").replaceAll("_", " ")}.`;
  const clock = Math.abs(offset ?? 0) > CLOCK_TOLERANCE && `Its ${clockOffset(offset)}.`;
  return [doubt, clock].filter(Boolean).join(" ");
}

/** Whether more of a day is missing than the samples that are still on their way to the history. */
export const hasGap = (day, card) => day.missing * SECOND > 2 * MINUTE + 2 * (card.every ?? 0);
