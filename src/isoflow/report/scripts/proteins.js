// The table of proteins, tied to the volcano plot.

const PAGE_ROWS = 100;
const proteins = data.proteins;
const proteinRow = new Map(proteins.names.map((name, row) => [name, row]));
const view = { test: proteins.tests[0], sortBy: null, direction: 1, shown: PAGE_ROWS, chosen: 0, found: [] };

const scientific = (value) => (Number.isNaN(value) ? "–" : value >= 0.001 ? String(+value.toPrecision(2)) : value.toExponential(1));
const qOfChange = (row) => 10 ** -view.test.log_q[row];
const COLUMNS = [
  { title: "Gene", value: (row) => proteins.genes[row] },
  { title: "Protein group", value: (row) => proteins.names[row], className: "name" },
  { title: "Description", value: (row) => proteins.descriptions[row], className: "name wide-only" },
  { title: "Peptides", value: (row) => proteins.n_peptides[row], text: count, className: "number wide-only" },
  { title: "q of the protein", value: (row) => proteins.q[row], text: scientific, className: "number wide-only" },
  { title: "log₂ change", value: (row) => view.test.change[row], text: (value, row) => changeText(value, view.test.is_lower_bound[row]), className: "number", isTest: true },
  { title: "q of the change", value: qOfChange, text: (q, row) => [!Number.isNaN(q) && scientific(q), view.test.notes[row]].filter(Boolean).join(", ") || "–", className: "number", isTest: true },
];

function foundProteins() {
  const words = byId("protein-search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const textOf = (row) => `${proteins.genes[row]} ${proteins.names[row]} ${proteins.descriptions[row]}`.toLowerCase();
  const rows = indices(proteins.names.length).filter((row) => words.every((word) => textOf(row).includes(word)));
  if (!view.sortBy || (view.sortBy.isTest && !view.test)) {
    const isExact = (row) => `${proteins.genes[row]};${proteins.names[row]}`.toLowerCase().split(/[;|]/).includes(words[0]);
    return words.length ? rows.sort((a, b) => isExact(b) - isExact(a)) : rows;
  }
  const isAbsent = (value) => value === "" || Number.isNaN(value);
  const compare = (a, b) => isAbsent(a) - isAbsent(b) || view.direction * (typeof a === "string" ? a.localeCompare(b) : a - b || 0);
  return rows.sort((a, b) => compare(view.sortBy.value(a), view.sortBy.value(b)));
}

function heading(column) {
  const cell = element("th", { className: column.className ?? "" });
  const sort = () => {
    Object.assign(view, { direction: view.sortBy === column ? -view.direction : 1, sortBy: column });
    listProteins();
  };
  if (view.sortBy === column) cell.ariaSort = view.direction > 0 ? "ascending" : "descending";
  cell.append(element("button", { textContent: column.title, onclick: sort }));
  return cell;
}

function listProteins() {
  const columns = COLUMNS.filter((column) => view.test || !column.isTest);
  view.found = foundProteins();
  const shown = view.found.slice(0, view.shown);
  if (view.found.includes(view.chosen) && !shown.includes(view.chosen)) shown.unshift(view.chosen);
  const cellsOf = (row) => columns.map(({ value, text = String, className }) => [text(value(row), row), className]);
  const lines = shown.map((row) => choosableRow(cellsOf(row), row === view.chosen, () => chooseProtein(row)));
  const head = element("tr");
  head.append(...columns.map(heading));
  byId("protein-table").replaceChildren(head, ...lines);
  byId("more-proteins").hidden = view.found.length <= view.shown;
  byId("protein-count").textContent =
    `${count(view.found.length)} of ${count(proteins.names.length)} protein groups.` +
    (proteins.names.length < proteins.total ? ` The study has ${count(proteins.total)}.` : "") +
    (view.test ? ` Changes are ${view.test.comparison}.` : "");
  markOnVolcano();
}

/** Rings on what a search has found, and a name on the protein that is chosen. */
function markOnVolcano() {
  const marks = (rows) => (view.test ? rows.filter((row) => Number.isFinite(view.test.log_p[row])) : []);
  const pointOf = (row) => ({ x: view.test.change[row], y: view.test.log_p[row], name: proteins.names[row], label: proteins.genes[row] || proteins.names[row] });
  const isSearching = byId("protein-search").value.trim();
  redrawVolcano(marks(isSearching ? view.found.slice(0, 500) : []).map(pointOf), marks([view.chosen]).map(pointOf));
}

function chooseProtein(row, peptide) {
  view.chosen = row;
  listProteins();
  showProtein(row, peptide);
}

function chooseFromVolcano(name) {
  if (data.sites?.site.includes(name)) {
    chooseSite(data.sites.site.indexOf(name));
    byId("site-table").scrollIntoView({ block: "start" });
  }
  const peptide = peptideTable.names.indexOf(name);
  const place = proteins.peptides.indexOf(peptide);
  const row = proteinRow.get(name) ?? (place < 0 ? undefined : proteins.offsets.findIndex((offset) => offset > place) - 1);
  if (row === undefined) return;
  if (!view.found.includes(row)) byId("protein-search").value = "";
  chooseProtein(row, proteinRow.has(name) ? undefined : peptide);
  const [box, line] = [byId("protein-table").parentElement, byId("protein-table").querySelector(".chosen")];
  box.scrollTop = line.offsetTop - box.clientHeight / 2;
}

const hasTable = Boolean(byId("protein-table"));
setUpVolcano(
  data.volcanoes.length ? [] : proteins.tests.map((test) => test.comparison),
  (comparison) => {
    view.test = proteins.tests.find((test) => test.comparison === comparison);
    if (hasTable) listProteins();
  },
  (name) => hasTable && chooseFromVolcano(name),
);
if (hasTable) {
  byId("protein-search").oninput = () => {
    view.shown = PAGE_ROWS;
    chooseProtein(foundProteins()[0] ?? view.chosen);
  };
  byId("more-proteins").onclick = () => {
    view.shown *= 3;
    listProteins();
  };
  chooseProtein(0);
}
