// The table of proteins, tied to the volcano plot.

const MAX_RINGS = 500;
const proteins = data.proteins;
const proteinRow = new Map(proteins.names.map((name, row) => [name, row]));
const view = { test: proteins.tests[0] };

const qOfChange = (row) => 10 ** -view.test.log_q[row];
const COLUMNS = [
  { title: "Gene", value: (row) => proteins.genes[row], className: "gene", isEmpty: !proteins.genes.some(Boolean) },
  { title: "Protein group", value: (row) => proteins.names[row] },
  { title: "Description", value: (row) => proteins.descriptions[row], className: "wide-only", isEmpty: !proteins.descriptions.some(Boolean) },
  { title: "Peptides", value: (row) => proteins.n_peptides[row], text: count, className: "number wide-only" },
  { title: "log₂ change", value: (row) => view.test.change[row], text: (value, row) => changeText(value, view.test.is_lower_bound[row]), className: "number", isTest: true },
  { title: "q of the change", value: qOfChange, text: (q, row) => (Number.isNaN(q) && view.test.notes[row]) || scientific(q), className: "number", isTest: true },
];
const SAVED_COLUMNS = {
  protein: (row) => proteins.names[row],
  gene: (row) => proteins.genes[row],
  description: (row) => proteins.descriptions[row],
  identification_q: (row) => proteins.q[row],
  n_peptides: (row) => proteins.n_peptides[row],
};
const SAVED_TEST_COLUMNS = {
  comparison: () => view.test.comparison,
  n_condition: (row) => view.test.n_condition[row],
  n_control: (row) => view.test.n_control[row],
  log2_fold_change: (row) => view.test.change[row],
  is_lower_bound: (row) => (view.test.is_lower_bound[row] ? "True" : "False"),
  p: (row) => 10 ** -view.test.log_p[row],
  q: qOfChange,
  note: (row) => view.test.notes[row] ?? "",
};
const FILTERS = { all: null, changed: Math.abs, higher: (change) => change, lower: (change) => -change };

/** The rows that pass the filter, the smallest p-values first. Without replicates, there is no q to ask for. */
function filteredProteins() {
  const rows = indices(proteins.names.length);
  if (!view.test) return rows;
  const { change, log_p: logP, log_q: logQ } = view.test;
  const height = (row) => (Number.isNaN(logP[row]) ? -1 : logP[row]);
  rows.sort((a, b) => height(b) - height(a));
  const size = FILTERS[byId("protein-filter").value];
  if (!size) return rows;
  // Rounded as the page's values are, so that one on the limit passes.
  const leastLogQ = Math.fround(-Math.log10(byId("protein-max-q").value || 1));
  const leastChange = Math.fround(byId("protein-min-change").value);
  const hasQ = logQ.some(Number.isFinite);
  return rows.filter((row) => size(change[row]) > 0 && size(change[row]) >= leastChange && (!hasQ || logQ[row] >= leastLogQ));
}

function listProteins() {
  const namesOf = (row) => [proteins.genes[row], proteins.names[row]];
  const rows = matching(filteredProteins(), searchWords("protein-search"), namesOf, (row) => proteins.descriptions[row]);
  proteinTable.list(COLUMNS.filter((column) => !column.isEmpty && (view.test || !column.isTest)), rows);
  byId("protein-filters").hidden = !view.test;
  byId("protein-limits").hidden = byId("protein-filter").value === "all";
  byId("protein-max-q").parentElement.hidden = !view.test?.log_q.some(Number.isFinite);
  for (const id of ["protein-download", "protein-copy"]) byId(id).disabled = !rows.length;
  byId("protein-copied").textContent = "";
  byId("protein-count").textContent = sentences(
    `${count(rows.length)} of ${count(proteins.names.length)} protein groups.`,
    proteins.names.length < proteins.total && `The study has ${count(proteins.total)}; proteins.tsv lists all, and isoflow plot draws any.`,
    view.test ? `Changes are ${view.test.comparison}.` : proteins.tests.length && "This page has no room for this comparison's changes; see proteins.tsv.",
  );
}

/** Lists the proteins anew, and keeps the chosen one if it is among them. */
function refilter() {
  listProteins();
  const { rows, chosen } = proteinTable;
  proteinTable.choose(rows.includes(chosen) ? chosen : rows[0]);
}

function changeSentence(row) {
  const { comparison, change, is_lower_bound: isBound, n_condition: ours, n_control: theirs, notes } = view.test;
  const fold = `${isBound[row] ? "at least " : ""}${significant(2 ** Math.abs(change[row]), 3)}-fold ${change[row] > 0 ? "higher" : "lower"}`;
  const facts = [
    Number.isNaN(change[row]) ? "no fold change" : `log₂ fold change ${changeText(change[row], isBound[row])}${change[row] ? ` (${fold})` : ""}`,
    Number.isNaN(qOfChange(row)) ? "not tested" : `q = ${scientific(qOfChange(row))}`,
    `from ${ours[row]} ${ours[row] === 1 ? "value" : "values"} against ${theirs[row]}`,
  ];
  return `${comparison}: ${facts.join(", ")}${notes[row] ? ` (${notes[row]})` : ""}.`;
}

/** Rings on what a search has found, and a name on the protein that is chosen. */
function markOnVolcano() {
  const marks = (rows) => rows.filter((row) => Number.isFinite(view.test?.log_p[row]));
  const pointOf = (row) => ({ x: view.test.change[row], y: view.test.log_p[row], name: proteins.names[row], label: proteins.genes[row] || proteins.names[row] });
  const found = searchWords("protein-search").length ? proteinTable.rows.slice(0, MAX_RINGS) : [];
  redrawVolcano(marks(found).map(pointOf), marks([proteinTable.chosen]).map(pointOf));
}

function showChosenProtein(row) {
  markOnVolcano();
  byId("protein").hidden = row === undefined;
  byId("no-protein").hidden = row !== undefined;
  if (row === undefined) return;
  byId("protein-change").textContent = view.test ? changeSentence(row) : "";
  showProtein(row);
}

function chooseFromVolcano(name) {
  if (data.sites?.site.includes(name)) revealSite(data.sites.site.indexOf(name));
  const peptide = peptideTable.names.indexOf(name);
  const place = proteins.peptides.indexOf(peptide);
  const row = proteinRow.get(name) ?? (place < 0 ? undefined : proteins.offsets.findIndex((offset) => offset > place) - 1);
  if (row === undefined) return;
  if (!proteinTable.rows.includes(row)) {
    byId("protein-search").value = "";
    byId("protein-filter").value = "all";
    listProteins();
  }
  proteinTable.choose(row);
  proteinTable.scrollToChosen();
  if (!proteinRow.has(name)) showProtein(row, peptide);
}

/** A line for each group, as tools for enrichment take them: its first gene, or else its first accession. */
async function copyGenes() {
  const accessionOf = (row) => proteins.names[row].split(";")[0].replace(/^(?:sp|tr)\|([^|]+).*/, "$1");
  const names = new Set(proteinTable.rows.map((row) => proteins.genes[row].split(";")[0] || accessionOf(row)));
  try {
    await navigator.clipboard.writeText([...names].map(tsvCell).join("\n"));
    byId("protein-copied").textContent = `Copied ${count(names.size)}.`;
  } catch {
    byId("protein-copied").textContent = "The browser does not allow copying here. Download the table.";
  }
}

const proteinTable = byId("protein-table") && new PagedTable("protein", showChosenProtein);
if (proteinTable) {
  byId("protein-search").oninput = () => {
    listProteins();
    proteinTable.choose(proteinTable.rows[0]);
  };
  byId("protein-filters").oninput = refilter;
  byId("protein-copy").onclick = copyGenes;
  byId("protein-download").onclick = () =>
    downloadTsv("listed_proteins.tsv", { ...SAVED_COLUMNS, ...(view.test && SAVED_TEST_COLUMNS) }, proteinTable.rows);
}
setUpVolcano(
  data.volcanoes.length ? [] : proteins.tests.map((test) => test.comparison),
  (comparison) => {
    view.test = proteins.tests.find((test) => test.comparison === comparison);
    if (proteinTable) refilter();
  },
  (name) => proteinTable && chooseFromVolcano(name),
);
if (proteinTable && proteinTable.chosen === undefined) refilter();
