// Airflow shows these pages in a frame that may not navigate it, so a link to its own UI goes through its router.
if (parent !== window) {
  document.documentElement.classList.toggle("dark", parent.document.documentElement.classList.contains("dark"));
  // The frame's address is kept in Airflow's, after the #, so that a page can be linked to and reloaded.
  const here = location.pathname + location.search;
  const linked = parent.location.hash.slice(1);
  const isFirst = !frameElement.dataset.opened;
  frameElement.dataset.opened = "true";
  if (isFirst && linked.startsWith(document.documentElement.dataset.root) && linked !== here) {
    location.replace(linked);
  } else {
    parent.history.replaceState(parent.history.state, "", `#${here}`);
  }
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-airflow]");
    if (link && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      parent.history.pushState(null, "", link.href);
      parent.dispatchEvent(new PopStateEvent("popstate"));
    }
  });
}
