// The site: a card for each meter and group. The service searches, and sends one page of cards at a time.

import { copyOf, drawing, element, find, setFigure, setNotice, setText } from "./dom.js";
import { Refusal, ask, follow } from "./service.js";
import { amount, caution, condition, count, counted, hasGap, origin } from "./words.js";

/** By name. They are kept when the view closes, so that going back restores the scroll position. */
const cards = new Map();

/** What a card and a meter's own view have in common. With no `card`, nothing is known. */
export function showCondition(within, card, site) {
  const { state, why } = card ? condition(card, site) : { state: "unknown", why: "" };
  within.dataset.state = state;
  setText(find(".state", within), state);
  setNotice(find(".why", within), why);
  setNotice(find(".caution", within), card ? caution(card) : "");
  setFigure(find(".power", within), amount(card?.power, "W"));
  if (!card) return;
  setText(find(".title", within), card.title);
  setText(find(".origin", within), origin(card));
}

/** A group has no view of its own, so its card leads to its report. */
function newCard({ name, group }) {
  const item = copyOf("#card-template").firstElementChild;
  const link = find(".card", item);
  link.href = group == null ? `#${new URLSearchParams({ meter: name })}` : `#report&${new URLSearchParams({ only: name })}`;
  return { item, link };
}

/** Returns whether the list has changed. Cards that stay are not moved, so they keep the focus. */
function showCards(live) {
  const list = find("#cards");
  const names = new Set(live.cards.map((card) => card.name));
  let hasChanged = false;
  for (const [name, { item }] of cards) {
    if (!names.has(name) && cards.delete(name)) item.remove();
  }
  live.cards.forEach((card, index) => {
    const shown = Object.assign(cards.get(card.name) ?? newCard(card), { card });
    cards.set(card.name, shown);
    showCondition(shown.link, card, live.site);
    if (list.children[index] === shown.item) return;
    list.insertBefore(shown.item, list.children[index] ?? null);
    hasChanged = true;
  });
  return hasChanged;
}

function today(day, card) {
  const quiet = (text) => element("span", "quiet", text);
  const flows = [[day?.import, "imported"], [day?.export, "exported"]].filter(([energy]) => energy != null);
  if (!flows.length) return [quiet("Today’s energy is unknown")];
  const used = flows.filter(([energy]) => energy !== 0);
  const part = ([energy, flow], index) => [index ? ", " : "", amount(energy, "Wh"), quiet(` ${flow}`)];
  const parts = (used.length ? used : flows.slice(0, 1)).flatMap(part);
  return [quiet("Today "), ...parts, quiet(hasGap(day, card) ? ", with gaps" : "")];
}

function showPast(pasts) {
  setNotice(find("#no-past"), "");
  for (const [name, past] of Object.entries(pasts)) {
    const shown = cards.get(name);
    if (!shown) continue;
    const curve = past.svg && drawing(past.svg);
    curve?.setAttribute("preserveAspectRatio", "none");
    find(".curve", shown.link).replaceChildren(curve ?? "");
    find(".today", shown.link).replaceChildren(...today(past.today, shown.card));
  }
}

function showCounts(live, isFiltered) {
  const offline = live.offline ? ` · ${count(live.offline)} offline` : "";
  setText(find("#summary"), `${counted(live.meters, "meter")} · ${count(live.online)} online${offline}`);
  setText(find("#matches"), isFiltered ? `${counted(live.matches, "meter")} found` : "");
  find("#pages").hidden = live.pages === 1;
  setText(find("#pages span"), `Page ${live.page} of ${live.pages}`);
  find("#previous").disabled = live.page === 1;
  find("#next").disabled = live.page === live.pages;
}

export function openSite({ address, ended, followLive, remember }, lastMeter) {
  const [search, onlyOffline, heading] = ["#search", "#only-offline", "#site h1"].map((it) => find(it));
  search.value = address.get("search") ?? "";
  onlyOffline.checked = address.has("only_offline");
  let page = Math.max(1, parseInt(address.get("page")) || 1);
  const query = () => ({ search: search.value, only_offline: onlyOffline.checked, page });

  const refreshPast = follow(ended, {
    pause: 10_000,
    get: () => ask("site/past", query()),
    show: showPast,
    fail(error) {
      setNotice(find("#no-past"), error instanceof Refusal ? `No energy or curves: ${error.message}` : "");
      cards.forEach(({ link }) => find(".today", link).replaceChildren(...today(null)));
    },
  });
  const refresh = followLive({
    path: "site",
    query,
    show(live) {
      page = live.page;
      setText(heading, live.site.title ?? "Meters");
      document.title = `${heading.textContent} · wattbus`;
      showCounts(live, search.value.trim() || onlyOffline.checked);
      if (showCards(live)) refreshPast();
    },
    blank() {
      setText(find("#summary"), "");
      cards.forEach(({ link }) => showCondition(link, null));
    },
  });

  function select(wantedPage) {
    page = Math.max(1, wantedPage);
    remember({ ...query(), page: page > 1 && page });
    refresh();
  }
  function turn(pages) {
    select(page + pages);
    heading.focus();
  }
  const on = (target, type, action) => target.addEventListener(type, action, { signal: ended });
  on(find(".tools"), "input", () => select(1));
  on(find("#previous"), "click", () => turn(-1));
  on(find("#next"), "click", () => turn(1));
  on(document, "keydown", (event) => {
    if (event.key !== "/" || event.target === search || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    search.focus();
  });
  cards.get(lastMeter)?.link.focus();
}
