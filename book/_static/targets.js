// Show what a link leads to, even inside a folded block or below formulas that are not yet typeset.
{
  const show = () => {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    for (let outer = target; outer; outer = outer.parentElement) {
      if (outer.matches("details")) outer.open = true;
    }
    target?.scrollIntoView({ behavior: "instant" });
  };
  addEventListener("hashchange", show);

  // A reader who has scrolled, or who comes back to the page, keeps their place.
  let stay = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  for (const action of ["wheel", "pointerdown", "keydown"]) {
    addEventListener(action, () => (stay = true), { once: true, passive: true });
  }
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    if (!stay) show();
  });
}
