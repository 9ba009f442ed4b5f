// Searches as one types, by refreshing the page's live parts from the new address.

const PAUSE_MS = 250;
const form = document.getElementById("station-filters");
let timer;

function search() {
  const given = [...new FormData(form)].filter(([, value]) => value);
  history.replaceState(null, "", `?${new URLSearchParams(given)}`);
  dispatchEvent(new Event("moved"));
}

form?.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(search, PAUSE_MS);
});
