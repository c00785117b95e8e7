// Cells hold users' text. It is only ever read as text, and never made into markup or a pattern.
const FEWEST_ROWS_TO_SEARCH = 10;
const NEXT_ORDER = { none: "ascending", ascending: "descending", descending: "none" };
const NUMBER_WORDS = new Map([["none", 0], ["infinite", Infinity], ["inf", Infinity], ["-inf", -Infinity]]);
const alphabet = new Intl.Collator("en", { numeric: true }); // G2 comes before G10
const folds = [...document.querySelectorAll("details")];

function sortKey(cell) {
  const text = cell.textContent;
  const number = NUMBER_WORDS.get(text) ?? parseFloat(text.replace(/[,<]/g, ""));
  return { text, number: cell.classList.contains("number") ? number : NaN };
}

// Empty cells come last, either way.
function compare(first, second, sign) {
  if (!first.text || !second.text) return !first.text - !second.text;
  if (isNaN(first.number) || isNaN(second.number)) return sign * alphabet.compare(first.text, second.text);
  return sign * (first.number - second.number) || 0;
}

function sortBy(header, givenRows) {
  const order = NEXT_ORDER[header.getAttribute("aria-sort") ?? "none"];
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  const keyed = givenRows.map((row) => ({ row, key: sortKey(row.cells[header.cellIndex]) }));
  if (order !== "none") {
    header.setAttribute("aria-sort", order);
    keyed.sort((first, second) => compare(first.key, second.key, order === "ascending" ? 1 : -1));
  }
  const body = header.closest("table").tBodies[0];
  body.replaceChildren();
  for (const { row } of keyed) body.append(row);
}

function addSorting(table, rows) {
  for (const header of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    header.addEventListener("click", () => sortBy(header, rows));
  }
}

// A number is found with or without its commas.
function holds(cell, wanted) {
  const text = cell.textContent.toLowerCase();
  return text.includes(wanted) || (cell.classList.contains("number") && text.replaceAll(",", "").includes(wanted));
}

function addSearch(table, rows) {
  const search = document.querySelector("#search").content.firstElementChild.cloneNode(true);
  const [box, count] = search.children;
  box.setAttribute("aria-label", `Search ${table.closest("details").querySelector("h2").textContent}`);
  box.addEventListener("input", () => {
    const wanted = box.value.trim();
    for (const row of rows) row.hidden = ![...row.cells].some((cell) => holds(cell, wanted.toLowerCase()));
    const [found, all] = [rows.filter((row) => !row.hidden), rows].map((own) => own.length.toLocaleString("en"));
    count.textContent = wanted && `“${wanted}” is in ${found} of these ${all} rows.`;
  });
  table.parentElement.before(search);
}

for (const table of document.querySelectorAll("table")) {
  const rows = [...table.tBodies[0].rows];
  if (table.tHead && rows.length > 1) addSorting(table, rows);
  if (table.tHead && rows.length >= FEWEST_ROWS_TO_SEARCH) addSearch(table, rows);
}

const unfold = document.querySelector("#unfold");
const areAllOpen = () => folds.every((fold) => fold.open);
unfold.hidden = false;
unfold.addEventListener("click", () => {
  const open = !areAllOpen();
  for (const fold of folds) fold.open = open;
});
for (const fold of folds) {
  fold.addEventListener("toggle", () => (unfold.textContent = `${areAllOpen() ? "Fold" : "Open"} all tables`));
}
