// Fills in each row's advice as it comes into view, one at a time, since each takes a while.

let queue = Promise.resolve();

function setWaiting(cell, isWaiting) {
  const [link, note] = cell.children;
  link.hidden = isWaiting;
  note.hidden = !isWaiting;
}

async function fill(cell) {
  try {
    const answer = await fetch(cell.dataset.advice, { headers: { "X-Refresh": "1" } });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const hadFocus = cell.contains(document.activeElement);
    cell.replaceChildren(...page.getElementById("best").childNodes);
    if (hadFocus) cell.querySelector("a")?.focus();
  } catch {
    setWaiting(cell, false); // the link leads to the page, which says what is wrong
  }
}

const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target: cell, isIntersecting } of entries) {
      if (!isIntersecting) continue;
      watcher.unobserve(cell);
      setWaiting(cell, !cell.contains(document.activeElement));
      queue = queue.then(() => fill(cell));
    }
  },
  { rootMargin: "300px" },
);
for (const cell of document.querySelectorAll("[data-advice]")) watcher.observe(cell);
