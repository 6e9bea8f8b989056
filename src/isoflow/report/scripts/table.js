// Long tables that can be sorted, paged through and saved.

const PAGE_ROWS = 100;
const FORMULA = new RegExp(`^(?:${data.formula})`);
const collator = new Intl.Collator("en", { numeric: true });

const isAbsent = (value) => value === "" || Number.isNaN(value);

/** As `guard_formula` of tabular/text.py: an apostrophe keeps a spreadsheet from running the text. */
const guardFormula = (text) => (FORMULA.test(text) ? `'${text}` : text);

function tsvCell(value) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : significant(value, 5);
  const text = guardFormula(String(value));
  return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `columns` has, by heading, a function from a row to its value. */
function downloadTsv(name, columns, rows) {
  const lines = [Object.keys(columns), ...rows.map((row) => Object.values(columns).map((value) => value(row)))];
  const file = new Blob(lines.map((cells) => `${cells.map(tsvCell).join("\t")}\n`), { type: "text/tab-separated-values" });
  element("a", { href: URL.createObjectURL(file), download: name }).click();
}

/**
 * The table of the template's macro `paged_table`. Its rows are numbers. A column has a `title` and a row's `value`,
 * and may have a `text` for that value and a `className`. Choosing a row redraws nothing, so the focus and selected text stay.
 */
class PagedTable {
  rows = []; // of all pages, in the order shown
  chosen;
  #columns = [];
  #sortBy;
  #direction = 1;
  #start = 0;

  constructor(name, onChoice) {
    const table = byId(`${name}-table`);
    Object.assign(this, { name, onChoice, head: table.createTHead().insertRow(), body: table.createTBody(), box: table.parentElement });
    byId(`${name}-previous`).onclick = () => this.#turnTo(this.#start - PAGE_ROWS);
    byId(`${name}-next`).onclick = () => this.#turnTo(this.#start + PAGE_ROWS);
    moveByKeys(this.body, (place) => this.#lineAt(this.#start + place));
  }

  list(columns, rows) {
    this.#columns = columns;
    this.rows = rows;
    this.head.replaceChildren(...columns.map((column) => this.#heading(column)));
    this.#sort();
  }

  /** `row` is undefined to choose none. */
  choose(row) {
    this.chosen = row;
    this.#markChosen();
    this.onChoice(row);
  }

  scrollToChosen() {
    this.box.scrollTop = this.#lineAt(this.rows.indexOf(this.chosen)).offsetTop - this.box.clientHeight / 2;
  }

  #heading(column) {
    const cell = element("th", { className: column.className ?? "", scope: "col" });
    const onclick = () => {
      this.#direction = this.#sortBy === column ? -this.#direction : 1;
      this.#sortBy = column;
      this.#sort();
    };
    cell.append(element("button", { textContent: column.title, onclick }));
    return cell;
  }

  #sort() {
    const order = this.#direction > 0 ? "ascending" : "descending";
    this.#columns.forEach((column, i) => (this.head.cells[i].ariaSort = column === this.#sortBy ? order : null));
    if (this.#columns.includes(this.#sortBy)) {
      const compare = (a, b) => isAbsent(a) - isAbsent(b) || this.#direction * (typeof a === "string" ? collator.compare(a, b) : a - b || 0);
      this.rows.sort((a, b) => compare(this.#sortBy.value(a), this.#sortBy.value(b)));
    }
    this.#turnTo(0);
  }

  /** Shows the page that holds this place among the rows. */
  #turnTo(place) {
    this.#start = PAGE_ROWS * Math.floor(clamp(place, this.rows.length) / PAGE_ROWS);
    const end = Math.min(this.#start + PAGE_ROWS, this.rows.length);
    this.body.replaceChildren(...this.rows.slice(this.#start, end).map((row) => this.#line(row)));
    this.box.scrollTop = 0;
    this.#markChosen();
    byId(`${this.name}-pages`).hidden = this.rows.length <= PAGE_ROWS;
    byId(`${this.name}-page`).textContent = `${count(this.#start + 1)}–${count(end)}`;
    // Not `disabled`, which would take the focus from a button that has reached the end.
    byId(`${this.name}-previous`).ariaDisabled = this.#start === 0;
    byId(`${this.name}-next`).ariaDisabled = end === this.rows.length;
  }

  #lineAt(wanted) {
    const place = clamp(wanted, this.rows.length);
    if (!this.body.rows[place - this.#start]) this.#turnTo(place);
    return this.body.rows[place - this.#start];
  }

  #line(row) {
    const line = element("tr", { onclick: () => this.choose(row) });
    line.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.choose(row);
    };
    for (const { value, text = String, className = "" } of this.#columns) {
      const textContent = text(value(row), row);
      line.append(element("td", { className, textContent, title: textContent }));
    }
    return line;
  }

  #markChosen() {
    markChosen(this.body, this.rows.slice(this.#start, this.#start + PAGE_ROWS).indexOf(this.chosen));
  }
}
