// The table of modification sites, and the spectrum of the one that is chosen.

const SITE_ROWS = 200;
const sites = data.sites;
const siteView = { test: null, chosen: 0 };
const SITE_COLUMNS = [
  { title: "Site", text: (row) => sites.site[row], className: "name" },
  { title: "Gene", text: (row) => sites.gene[row] },
  { title: "Sequence window", text: (row) => sites.window[row], className: "sequence wide-only" },
  { title: "Probability", text: (row) => fixed(sites.probability[row], 2), className: "number" },
  { title: "q of the site", text: (row) => (sites.q[row] ? scientific(sites.q[row]) : "0"), className: "number wide-only" },
  { title: "log₂ change", text: (row) => changeText(siteView.test.change[row], siteView.test.is_lower_bound[row]), className: "number", isTest: true },
  { title: "q", text: (row) => scientific(10 ** -siteView.test.log_q[row]), className: "number", isTest: true },
  { title: "Without the protein's", text: (row) => changeText(siteView.test.adjusted_change[row], siteView.test.is_lower_bound[row]), className: "number", isTest: true },
  { title: "q", text: (row) => scientific(10 ** -siteView.test.adjusted_log_q[row]), className: "number", isTest: true },
];

function foundSites() {
  const words = byId("site-search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const textOf = (row) => `${sites.site[row]} ${sites.gene[row]} ${sites.window[row]}`.toLowerCase();
  return indices(sites.site.length).filter((row) => words.every((word) => textOf(row).includes(word)));
}

function listSites() {
  const [found, columns] = [foundSites(), SITE_COLUMNS.filter((column) => siteView.test || !column.isTest)];
  const shown = found.slice(0, SITE_ROWS);
  if (found.includes(siteView.chosen) && !shown.includes(siteView.chosen)) shown.unshift(siteView.chosen);
  const head = element("tr");
  head.append(...columns.map(({ title, className = "" }) => element("th", { className, textContent: title })));
  const lines = shown.map((row) => choosableRow(columns.map(({ text, className }) => [text(row), className]), row === siteView.chosen, () => chooseSite(row)));
  byId("site-table").replaceChildren(head, ...lines);
  byId("site-count").textContent = `${count(shown.length)} of ${count(sites.total)} sites are listed. Search for others, or see quant/site_annotations.tsv.`;
}

function chooseSite(row) {
  siteView.chosen = row;
  listSites();
  const peptide = sites.best_peptide[row];
  byId("site-name").textContent = `${sites.site[row]} in ${peptide}`;
  const absent = `This page holds the spectra of the top sites only, where a PSM names one. Try: ${plotCommand(peptide)}`;
  drawSpectrum("site-spectrum", sites.spectra[peptide], absent);
}

if (sites) {
  byId("site-search").oninput = () => chooseSite(foundSites()[0] ?? siteView.chosen);
  if (sites.tests.length) {
    chooseAmong("site-comparison", sites.tests, (test) => {
      siteView.test = test;
      listSites();
    });
  }
  chooseSite(0);
}
