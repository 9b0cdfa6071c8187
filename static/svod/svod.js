// A page that refreshes itself must never go stale in silence.
const stale = document.getElementById("stale");
document.addEventListener("htmx:afterRequest", (event) => {
  const { status } = event.detail.xhr;
  stale.hidden = !(event.detail.failed || status === 0);
});

document.addEventListener("click", (event) => {
  for (const open of document.querySelectorAll("details.switcher[open]")) {
    if (!open.contains(event.target)) open.open = false;
  }
});
// Sorting, paging and refreshing replace a table. The keyboard keeps its place in it.
const stops = (part) => [...part.querySelectorAll("a[href], [tabindex]")];
let place = null;
document.addEventListener("htmx:beforeSwap", ({ detail: { target } }) => {
  const index = stops(target).indexOf(document.activeElement);
  place = target.id && index >= 0 ? { id: target.id, index } : null;
});
document.addEventListener("htmx:afterSwap", () => {
  const part = place && document.getElementById(place.id);
  if (part) {
    const all = stops(part);
    (all[place.index] ?? all[0])?.focus({ preventScroll: true });
  }
  place = null;
});
