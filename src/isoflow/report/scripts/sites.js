// The table of modification sites, and the spectrum of the one that is chosen.

const sites = data.sites;
const siteView = { test: sites?.tests[0] };

const siteChange = (title, key) => ({
  title,
  value: (row) => siteView.test[key][row],
  text: (change, row) => changeText(change, siteView.test.is_lower_bound[row]),
  className: "number",
  isTest: true,
});
const siteQ = (title, key) => ({ title, value: (row) => 10 ** -siteView.test[key][row], text: scientific, className: "number", isTest: true });
const wideOnly = (column) => ({ ...column, className: `${column.className} wide-only` });
const SITE_COLUMNS = [
  { title: "Site", value: (row) => sites.site[row] },
  { title: "Gene", value: (row) => sites.gene[row], className: "gene" },
  { title: "Sequence window", value: (row) => sites.window[row], className: "sequence wide-only" },
  { title: "Probability", value: (row) => sites.probability[row], text: (value) => fixed(value, 2), className: "number wide-only" },
  siteChange("log₂ change", "change"),
  siteQ("q of the change", "log_q"),
  wideOnly(siteChange("Without the protein's", "adjusted_change")),
  wideOnly(siteQ("q of that", "adjusted_log_q")),
];

function listSites() {
  const namesOf = (row) => [sites.gene[row], sites.site[row]];
  const rows = matching(indices(sites.site.length), searchWords("site-search"), namesOf, (row) => sites.window[row]);
  siteTable.list(SITE_COLUMNS.filter((column) => siteView.test || !column.isTest), rows);
  byId("site-count").textContent = sentences(
    `${count(rows.length)} of ${count(sites.site.length)} sites.`,
    sites.site.length < sites.total && `The study has ${count(sites.total)}; quant/site_annotations.tsv lists all.`,
  );
}

function showSite(row) {
  byId("site").hidden = row === undefined;
  if (row === undefined) return;
  const peptide = sites.best_peptide[row];
  byId("site-name").textContent = `${sites.site[row]} in ${peptide}`;
  byId("site-facts").textContent = `Localised with probability ${fixed(sites.probability[row], 2)}, at q = ${scientific(sites.q[row])}.`;
  const absent = `This page holds the spectra of the top sites only, where a PSM names one. Try: ${plotCommand("peptide", peptide)}`;
  drawSpectrum("site-spectrum", sites.spectra[peptide], absent);
}

function revealSite(row) {
  byId("site-search").value = "";
  listSites();
  siteTable.choose(row);
  siteTable.scrollToChosen();
  byId("site-search").scrollIntoView({ block: "start" });
}

const siteTable = sites && new PagedTable("site", showSite);
if (sites) {
  const search = () => {
    listSites();
    siteTable.choose(siteTable.rows[0]);
  };
  byId("site-search").oninput = search;
  if (sites.tests.length) {
    chooseAmong("site-comparison", sites.tests, (test) => {
      siteView.test = test;
      listSites();
    });
  }
  search();
}
