// Centring a numbered formula takes the number's width twice. This runs before MathJax starts.
if (window.MathJax && matchMedia("(max-width: 540px)").matches) {
  MathJax.chtml = { displayAlign: "left" };
}

// Mark each box that scrolls sideways: book.css shades the side that holds more, and Tab reaches it.
{
  const boxes = document.querySelectorAll(
    "article :is(.math, .pst-scrollable-table-container, .output, pre, dt.sig)",
  );
  const mark = (box) => {
    const beyond = box.scrollWidth - box.clientWidth;
    if (beyond > 1 && getComputedStyle(box).overflowX === "auto") {
      const [left, right] = [box.scrollLeft > 1, box.scrollLeft < beyond - 1];
      box.dataset.more = `${left ? "left" : ""} ${right ? "right" : ""}`.trim();
      box.tabIndex = 0;
    } else if ("more" in box.dataset) {
      delete box.dataset.more;
      box.removeAttribute("tabindex");
    }
  };
  const markAll = () => requestAnimationFrame(() => boxes.forEach(mark));
  for (const box of boxes) box.addEventListener("scroll", () => mark(box), { passive: true });
  // The page changes size when formulas are typeset, a fold opens or the phone is turned.
  new ResizeObserver(markAll).observe(document.querySelector("article"));
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    markAll();
  });
}
