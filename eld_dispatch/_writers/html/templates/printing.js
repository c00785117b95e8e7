// A browser lays a page out for paper without waiting for scripts. So the page takes the paper's width just before,
// when charts can still be drawn to fit and tables measured.
let folded = [];

function fitCharts() {
  for (const chart of charts) {
    if (chart.layout) Plotly.relayout(chart, { autosize: true });
    else draw(chart);
  }
}

// Runs of columns that fit the paper. Each repeats the columns that say what a row is about.
function columnsThatFit(table) {
  const headers = [...table.rows[0].cells];
  const naming = headers.slice(0, headers.findIndex((header) => header.classList.contains("key")) + 1);
  const width = (cells) => cells.reduce((sum, cell) => sum + cell.getBoundingClientRect().width, 0);
  const parts = [[...naming]];
  for (const header of headers.slice(naming.length)) {
    const isFull = width([...parts.at(-1), header]) > table.parentElement.clientWidth;
    if (isFull && parts.at(-1).length > naming.length) parts.push([...naming]);
    parts.at(-1).push(header);
  }
  return parts.map((part) => part.map((header) => header.cellIndex));
}

function partOf(table, columns) {
  const part = table.cloneNode(true);
  part.className = "part";
  for (const row of part.rows) row.replaceChildren(...columns.map((column) => row.cells[column]));
  return part;
}

function splitWideTables() {
  const wide = [...document.querySelectorAll("table")].filter((own) => own.offsetWidth > own.parentElement.clientWidth);
  for (const table of wide) {
    table.after(...columnsThatFit(table).map((columns) => partOf(table, columns)));
    table.hidden = true;
  }
}

addEventListener("beforeprint", () => {
  if (document.body.classList.contains("paper")) return;
  document.body.classList.add("paper");
  folded = folds.filter((fold) => !fold.open);
  for (const fold of folded) fold.open = true;
  splitWideTables();
  fitCharts();
});

addEventListener("afterprint", () => {
  for (const part of document.querySelectorAll("table.part")) part.remove();
  for (const table of document.querySelectorAll("table")) table.hidden = false;
  for (const fold of folded) fold.open = false;
  document.body.classList.remove("paper");
  fitCharts();
});
