// Conveniences for menus and forms. Every page works without them.

const openMenus = () => document.querySelectorAll("details.menu[open]");

for (const type of ["click", "focusin"]) {
  addEventListener(type, ({ target }) => {
    for (const menu of openMenus()) if (!menu.contains(target)) menu.open = false;
  });
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    for (const menu of openMenus()) {
      menu.open = false;
      menu.querySelector("summary").focus();
    }
  }
  const search = document.querySelector("input[type=search]");
  if (event.key === "/" && search && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    search.focus();
  }
});

const DOUBLE_CLICK_MS = 1000;
const sentAt = new WeakMap();

addEventListener("submit", (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post") return;
  const isRepeat = event.timeStamp - sentAt.get(form) < DOUBLE_CLICK_MS;
  const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
  if (isRepeat || (question && !confirm(question))) event.preventDefault();
  else sentAt.set(form, event.timeStamp);
});

const refused = document.querySelector("[data-refused]");
for (let part = refused; part; part = part.parentElement) {
  if (part.matches("details")) part.open = true;
}
refused?.focus();

const zones = document.querySelector("[data-add-own-zone]");
const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (zones && ownZone && ![...zones.options].some((option) => option.value === ownZone)) {
  zones.add(new Option(ownZone));
}
