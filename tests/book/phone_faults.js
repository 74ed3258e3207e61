// List what a reader could not see or read on this page. test_phone.py runs it.
async () => {
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  document.getAnimations().forEach((animation) => animation.finish());
  const faults = new Set();
  const report = (fault, { tagName, className, textContent }) =>
    faults.add(`${fault}: ${tagName}.${className} ${textContent.replace(/\s+/g, " ").slice(0, 60)}`);
  const root = document.documentElement;
  const article = document.querySelector("article");
  if (root.scrollWidth > root.clientWidth) report("the page scrolls sideways", article);

  const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
  const background = (element) => {
    if (!element) return [255, 255, 255];
    const [r, g, b, alpha = 1] = channels(getComputedStyle(element).backgroundColor);
    const behind = alpha < 1 ? background(element.parentElement) : [0, 0, 0];
    return [r, g, b].map((value, i) => alpha * value + (1 - alpha) * behind[i]);
  };
  // WCAG's relative luminance, plus the 0.05 of its contrast ratio.
  const light = (colour) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, weight, i) => {
      const value = colour[i] / 255;
      return sum + weight * (value <= 0.04 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
    }, 0.05);

  const shown = article.querySelectorAll(":not(mjx-container *, pre *, svg *, .visually-hidden)");
  for (const element of [article.parentElement, article, ...shown]) {
    if (!element.checkVisibility()) continue;
    const style = getComputedStyle(element);
    if (element.scrollWidth > element.clientWidth + 1 && style.overflowX !== "visible") {
      if (style.overflowX !== "auto") report("cut off", element);
      else if (element.tabIndex < 0) report("scrolls, but not by keyboard", element);
      else if (!/ -[\d.]+px/.test(style.boxShadow) || element.offsetHeight - element.clientHeight < 4)
        report("scrolls with no sign", element);
    }
    if ([...element.childNodes].some((node) => node.nodeType === 3 && node.data.trim())) {
      const ratio = light(channels(style.color)) / light(background(element));
      if (Math.max(ratio, 1 / ratio) < 3 && !element.matches(".headerlink")) report("faint", element);
    }
    // Figures have black lettering, and the text names their colours.
    if (element.matches("img") && (style.filter !== "none" || light(background(element)) < 1))
      report("a figure is dimmed", element.parentElement);
  }

  for (const box of article.querySelectorAll(".math")) {
    const formula = box.querySelector("mjx-math");
    if (!formula || box.querySelector("mjx-merror, mjx-mtext[style*=red]")) report("not typeset", box);
    else if (formula.getBoundingClientRect().left < box.getBoundingClientRect().left - 1)
      report("a formula's beginning is cut off", box);
    // MathJax measures the text around a formula, which can go wrong in a closed fold.
    else if (Math.abs(parseFloat(formula.parentElement.style.fontSize || 100) - 115) > 25)
      report("typeset at the wrong size", box);
  }
  return [...faults];
};
