// Airflow shows these pages in a frame that may not navigate it, so a link to its own UI goes through its router.
if (parent !== window) {
  document.documentElement.classList.toggle("dark", parent.document.documentElement.classList.contains("dark"));
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-airflow]");
    if (link && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      parent.history.pushState(null, "", link.href);
      parent.dispatchEvent(new PopStateEvent("popstate"));
    }
  });
} else {
  document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
}

// At an address with a #, a refresh only scrolls.
addEventListener("load", () => {
  const seconds = Number(document.querySelector("meta[http-equiv=refresh]")?.content);
  if (location.hash && seconds >= 0) setTimeout(() => location.reload(), seconds * 1000);
});

// Where a page takes files, they may be dropped anywhere on it.
const chooser = () => document.querySelector("input[type=file]:enabled");
document.addEventListener("dragover", (event) => chooser() && event.preventDefault());
document.addEventListener("drop", (event) => {
  if (chooser() && event.dataTransfer.files.length) {
    event.preventDefault();
    chooser().files = event.dataTransfer.files;
    chooser().form.requestSubmit();
  }
});
