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
