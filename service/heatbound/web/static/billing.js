// Asks for each step of closing a month in turn. Without it, the Continue button does that.

async function nextPage(form) {
  try {
    const body = new URLSearchParams(new FormData(form));
    const answer = await fetch(form.action, { method: "POST", body });
    return new DOMParser().parseFromString(await answer.text(), "text/html");
  } catch {
    return null;
  }
}

async function run(card) {
  for (let form; (form = document.getElementById("step")); ) {
    form.hidden = true;
    const fresh = (await nextPage(form))?.querySelector("#run");
    if (!fresh) {
      form.hidden = document.getElementById("run-failed").hidden = false;
      return form.querySelector("button").focus();
    }
    if (!fresh.querySelector("#step")) {
      card.replaceChildren(...fresh.childNodes);
      return card.querySelector("h2").focus();
    }
    // The Stop link stays, so that it keeps the focus.
    for (const part of ["progress", "#run-outcomes", "#step"]) {
      card.querySelector(part).replaceWith(fresh.querySelector(part));
    }
    card.querySelector("#run-count").textContent = fresh.querySelector("#run-count").textContent;
  }
}

const card = document.getElementById("run");
if (card) run(card);
