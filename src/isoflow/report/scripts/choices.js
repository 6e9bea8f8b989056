// Menus and lists to choose from, by mouse or keyboard.

const KEY_STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

const clamp = (value, length) => Math.max(0, Math.min(value, length - 1));
const searchWords = (id) => byId(id).value.toLowerCase().split(/\s+/).filter(Boolean);

/** The rows whose names and other text hold all the words. Those that the first word names come first. */
function matching(rows, words, namesOf, textOf = () => "") {
  if (!words.length) return rows;
  const holdsAll = (text) => words.every((word) => text.includes(word));
  const found = rows.filter((row) => holdsAll(`${namesOf(row).join(" ")} ${textOf(row)}`.toLowerCase()));
  const isNamed = (row) => namesOf(row).some((name) => [name, ...name.split(/[;|]/)].some((part) => part.toLowerCase() === words[0]));
  return [...found.filter(isNamed), ...found.filter((row) => !isNamed(row))];
}

/** Of a container's children, Tab stops at one only, so that the next Tab leaves it. */
function stopTabAt(container, item) {
  for (const child of container.children) child.tabIndex = child === item ? 0 : -1;
}

/** `place` is that of the chosen child, or -1 if none is. */
function markChosen(container, place) {
  [...container.children].forEach((child, i) => {
    child.classList.toggle("chosen", i === place);
    child.ariaCurrent = i === place ? "true" : null;
  });
  stopTabAt(container, container.children[Math.max(place, 0)]);
}

/** The arrow keys focus the child that `itemAt` gives for a place, which may be past the ends. Other keys are the browser's. */
function moveByKeys(container, itemAt) {
  container.onkeydown = (event) => {
    const step = KEY_STEPS[event.key];
    if (!step || event.ctrlKey || event.metaKey || event.altKey || event.shiftKey) return;
    event.preventDefault();
    const item = itemAt([...container.children].indexOf(event.target) + step);
    stopTabAt(container, item);
    item.focus();
  };
}

/** A button for each of `lines`, which are lists of texts. `onChoice` gets a line's place. */
function fillList(id, lines, onChoice) {
  const list = byId(id);
  const buttons = lines.map((texts, place) => {
    const button = element("button", { onclick: () => onChoice(place) });
    button.append(...texts.map((textContent) => element("span", { textContent })));
    return button;
  });
  list.replaceChildren(...buttons);
  list.scrollTop = 0;
  markChosen(list, -1);
  moveByKeys(list, (place) => buttons[clamp(place, buttons.length)]);
}

/** Fills a menu, which is hidden if it leaves no choice. */
function menu(id, labels, onChange) {
  const select = byId(id);
  select.replaceChildren(...labels.map((label) => new Option(label)));
  select.parentElement.hidden = labels.length < 2;
  select.onchange = onChange;
  return select;
}

/** Draws the one of several plots that a menu names. */
function chooseAmong(id, plots, show) {
  const select = menu(id, plots.map((plot) => plot.label), () => show(plots[select.selectedIndex]));
  show(plots[0]);
}
