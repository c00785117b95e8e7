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

async function drawCharts() {
  for (const chart of charts) {
    await new Promise((resume) => setTimeout(resume)); // so that the verdict shows before the charts are ready
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    delete layout.height; // the style sheet sets it
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
    await Plotly.newPlot(chart, data, layout, config);
    if (layout.meta === "periods") chart.on("plotly_relayout", () => shareZoom(chart));
  }
  document.body.dataset.drawn = "all";
}

drawCharts();
