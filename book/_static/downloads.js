// Save a linked notebook, where the browser would show its JSON. See _ext/offline_downloads.py.
for (const link of document.querySelectorAll('a[href$=".ipynb"]')) {
  if (!/^(\.\.\/)*_(sources|downloads)\//.test(link.getAttribute("href"))) continue;
  link.download = decodeURIComponent(link.pathname.split("/").pop());
  link.removeAttribute("target");
  if (location.protocol !== "file:") continue;

  link.addEventListener("click", (event) => {
    event.preventDefault();
    const twin = Object.assign(document.createElement("script"), { src: `${link.href}.js` });
    twin.onload = () => {
      const file = new Blob([twin.notebook], { type: "application/x-ipynb+json" });
      const saving = { href: URL.createObjectURL(file), download: link.download };
      Object.assign(document.createElement("a"), saving).click();
      twin.remove();
    };
    twin.onerror = () => location.assign(link.href);
    document.head.append(twin);
  });
}
