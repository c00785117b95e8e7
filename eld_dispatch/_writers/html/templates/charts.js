const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d"],
};
const charts = [...document.querySelectorAll(".chart")];

// Charts over the periods zoom together.
function shareZoom(source) {
  const range = source.layout.xaxis.range;
  for (const chart of charts) {
    if (chart.layout?.meta === "periods" && String(chart.layout.xaxis.range) !== String(range)) {
      Plotly.update(chart, {}, { "xaxis.range": [...range] });
    }
  }
}

// Plotly's own list needs a mouse, so the page's list takes its place.
function connectList(chart, menu) {
  const list = chart.parentElement.querySelector("select");
  list.selectedIndex = menu.active ?? 0;
  list.addEventListener("change", () => Plotly.update(chart, ...menu.buttons[list.selectedIndex].args));
}

function makeLegendFocusable(chart) {
  for (const entry of chart.querySelectorAll(".legend .traces")) {
    entry.setAttribute("tabindex", "0");
    entry.setAttribute("role", "button");
    entry.setAttribute("aria-pressed", entry.style.opacity === "1");
  }
}

function pressLegend(event) {
  if (!event.target.matches(".legend .traces") || !["Enter", " "].includes(event.key)) return;
  event.preventDefault();
  const toggle = event.target.querySelector(".legendtoggle");
  for (const type of ["mousedown", "mouseup"]) toggle.dispatchEvent(new MouseEvent(type));
}

function draw(chart) {
  if (chart.layout) return;
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  delete layout.height; // the style sheet sets it
  if (layout.updatemenus) connectList(chart, layout.updatemenus[0]);
  delete layout.updatemenus;
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
  const drawing = Plotly.newPlot(chart, data, layout, config);
  if (layout.meta === "periods") chart.on("plotly_relayout", () => shareZoom(chart));
  chart.on("plotly_afterplot", () => makeLegendFocusable(chart));
  chart.addEventListener("keydown", pressLegend);
  return drawing;
}

async function drawCharts() {
  for (const chart of charts) {
    await new Promise((resume) => setTimeout(resume)); // so that the verdict shows before the charts are ready
    await draw(chart);
  }
  document.body.dataset.drawn = "all";
}

drawCharts();
