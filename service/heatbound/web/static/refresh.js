// Keeps a page's [data-live] parts current, and says so when the server cannot be reached.

const PATIENCE_MS = 20000;
const RETRY_MS = 5000;
const SELECTION_HOLDS_MS = 60000; // long enough to copy; one left on a wall screen must not freeze it
const FOCUSABLE = "a[href], button, input:not([type=hidden]), select, textarea, summary, [tabindex]";
const periodMs = 1000 * document.querySelector("main").dataset.refreshS;
const served = new WeakMap(); // each part as the server last sent it
let timer;
let latest = 0;
let selectedAt = 0;

function isChanged(control) {
  if (control.matches("select")) {
    const first = Math.max([...control.options].findIndex((option) => option.defaultSelected), 0);
    return control.selectedIndex !== first;
  }
  return control.value !== control.defaultValue || control.checked !== control.defaultChecked;
}

function isInUse(part) {
  const selection = getSelection();
  const isHeld = !selection.isCollapsed && Date.now() - selectedAt < SELECTION_HOLDS_MS;
  const controls = [...part.querySelectorAll("input:not([type=hidden]), textarea, select")];
  return (
    controls.some((control) => control === document.activeElement || isChanged(control)) ||
    (isHeld && part.contains(selection.anchorNode))
  );
}

const identity = (element) => element.id || element.getAttribute("href") || element.form?.id;

function replace(part, fresh) {
  const all = (selector) => [...part.querySelectorAll(selector)];
  const focused = part.contains(document.activeElement) && document.activeElement;
  const place = all(FOCUSABLE).indexOf(focused);
  const opened = all("details").map((details) => details.open);
  const scrolled = all(".table").map((table) => [table.scrollLeft, table.scrollTop]);
  for (const chart of all(".chart")) window.Plotly?.purge(chart);
  part.replaceChildren(...fresh.childNodes);
  all("details").forEach((details, index) => (details.open = opened[index] ?? details.open));
  all(".table").forEach((table, index) => table.scrollTo(...(scrolled[index] ?? [0, 0])));
  if (!focused) return;
  const same = all(FOCUSABLE).find((other) => identity(other) && identity(other) === identity(focused));
  // A button that has gone must not hand its focus, and the next Enter, to another's.
  const heir = same ?? (identity(focused) ? null : all(FOCUSABLE)[place]);
  if (!heir) part.tabIndex = -1;
  (heir ?? part).focus({ preventScroll: true });
}

const partIds = (page) => [...page.querySelectorAll("[data-live]")].map((part) => part.id).join();

function setLost(isLost) {
  document.getElementById("lost-server").hidden = !isLost;
  document.body.classList.toggle("is-lost", isLost);
}

async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return; // it goes on when the tab is shown again
  const turn = ++latest;
  let page = null;
  try {
    const options = { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    const answer = await fetch(location.href, options);
    // The session has ended, or the page is no longer this user's to see.
    if (answer.redirected || [403, 404].includes(answer.status)) return location.reload();
    if (answer.ok) page = new DOMParser().parseFromString(await answer.text(), "text/html");
  } catch {
    // No answer is reported below, as a bad one is.
  }
  if (turn !== latest) return;
  setLost(!page);
  timer = setTimeout(refresh, page ? periodMs : RETRY_MS);
  if (!page) return;
  // It has become another page, or has gained a part, such as a first chart.
  if (partIds(page) !== partIds(document)) return location.reload();
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh.innerHTML === served.get(part) || isInUse(part)) continue;
    served.set(part, fresh.innerHTML);
    replace(part, fresh);
  }
  dispatchEvent(new Event("refreshed"));
}

// A page that answers a form has an address that cannot be fetched again.
if (periodMs && !document.querySelector("[data-sent]")) {
  for (const part of document.querySelectorAll("[data-live]")) served.set(part, part.innerHTML);
  timer = setTimeout(refresh, periodMs);
  addEventListener("online", refresh);
  addEventListener("moved", refresh);
  document.addEventListener("selectionchange", () => (selectedAt = Date.now()));
  document.addEventListener("visibilitychange", refresh);
}
