// Give one explorable its sliders. Python has drawn every position; this only swaps them.
(async (script) => {
  const root = script.parentElement;
  const bytes = Uint8Array.from(atob(script.dataset.content), (c) => c.charCodeAt(0));
  const unzipped = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const { sliders, panels, captions } = await new Response(unzipped).json();
  const pictures = root.querySelectorAll("img");
  const caption = root.querySelector(".explorable-caption");
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  const rows = sliders.map(({ label, texts, start, plays }) => {
    const input = make("input", { type: "range", max: texts.length - 1, value: start });
    input.dataset.lmSuppressShortcuts = "true"; // Or JupyterLab takes the arrow keys.
    const reading = make("span", { ariaHidden: "true" });
    const element = make("label");
    element.append(make("span", { textContent: label }), input, reading);
    // The slider must keep its length while it is dragged, whatever the reading.
    reading.style.minWidth = `${Math.max(...texts.map((text) => text.length))}ch`;
    return { element, input, reading, texts, plays };
  });

  function update() {
    let position = 0;
    for (const { input, reading, texts } of rows) {
      position = position * texts.length + input.valueAsNumber;
      input.setAttribute("aria-valuetext", (reading.textContent = texts[input.valueAsNumber]));
    }
    panels.forEach(({ still, moving, order }, place) => {
      const svg = still + moving[order[position]];
      pictures[place].src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
    });
    caption.textContent = captions[position];
  }

  // A film waits for its button, and stops at its end or when the reader moves the slider.
  function playButton({ input }) {
    const button = make("button", { type: "button", textContent: "Play" });
    let timer;
    function setPlaying(playing) {
      timer = playing ? setInterval(advance, 160) : clearInterval(timer);
      button.textContent = playing ? "Pause" : "Play";
      caption.setAttribute("aria-live", playing ? "off" : "polite");
    }
    function advance() {
      input.value = (input.valueAsNumber + 1) % (Number(input.max) + 1);
      update();
      if (input.value === input.max) setPlaying(false);
    }
    button.addEventListener("click", () => setPlaying(!timer));
    input.addEventListener("input", () => setPlaying(false));
    return button;
  }

  const controls = root.querySelector(".explorable-sliders");
  controls.replaceChildren(...rows.map((row) => row.element));
  controls.append(...rows.filter((row) => row.plays).map(playButton));
  controls.addEventListener("input", update);
  update();
  caption.setAttribute("aria-live", "polite");
})(document.currentScript);
