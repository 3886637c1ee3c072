// Searches as soon as a choice changes, and keeps the keyboard's place. Without this script, the
// Search button loads the same page.

const form = document.getElementById("search");
const status = document.getElementById("status");
let pending = new AbortController();

async function search(page) {
  const filled = [...new FormData(form), ["page", page]].filter(([, value]) => value);
  const url = `${form.action}?${new URLSearchParams(filled)}`;
  pending.abort();
  pending = new AbortController();
  form.ariaBusy = "true";
  try {
    const response = await fetch(url, { signal: pending.signal });
    const reply = new DOMParser().parseFromString(await response.text(), "text/html");
    show(reply.getElementById("search"));
    history.replaceState(null, "", url);
  } catch (error) {
    // An ordinary load lets the browser or the server say what is wrong.
    if (error.name !== "AbortError") location.assign(url);
  }
}

function show(fresh) {
  const { id, selectionStart, selectionEnd } = document.activeElement;
  for (const details of fresh.querySelectorAll("details")) {
    details.open = document.getElementById(details.id)?.open ?? details.open;
  }
  form.replaceChildren(...fresh.children);
  form.ariaBusy = "false";
  status.textContent = document.getElementById("outcome").textContent;

  const focused = id && document.getElementById(id);
  if (!focused) return;
  focused.focus({ preventScroll: true });
  if (focused.type === "text") focused.setSelectionRange(selectionStart, selectionEnd);
}

form.addEventListener("change", ({ target }) => {
  // The switch changes no result, so it alone stays on the page.
  if (target.name === "plwah") search(new URLSearchParams(location.search).get("page"));
  else if (target.type !== "text") search();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  search();
});

// On a narrow screen the filters stand above the results, and would push them out of sight.
if (matchMedia("(max-width: 52rem)").matches && !form.querySelector("[aria-invalid]")) {
  document.getElementById("filters").open = false;
}
