// Makes every table fit its box, or on a phone scroll under pinned labels; links figures.
"use strict";

const PHONE = matchMedia("(max-width: 48em)");
const SIZES = [1, 0.94, 0.88]; // of a table's type, tried before its columns are divided
const PINNED = 0.6; // the most of a box that the pinned labels may cover

function element(tag, className) {
  return Object.assign(document.createElement(tag), { className });
}

// Each cell with its first column, allowing for the cells that span rows above it.
function placed(table) {
  const busyUntil = [];
  return [...table.rows].flatMap((row, r) => {
    let column = 0;
    return [...row.cells].map((cell) => {
      while (busyUntil[column] > r) column++;
      const first = column;
      while (column < first + cell.colSpan) busyUntil[column++] = r + cell.rowSpan;
      return { cell, first };
    });
  });
}

// How many columns label the rows: those of pandas' index, or else the first.
function labelColumns(table) {
  return table.querySelector("tbody tr")?.querySelectorAll("th").length || 1;
}

// A short text stays on one line, and a longer one gets the room for a phrase on each.
function keepPhrases(table) {
  for (const cell of table.querySelectorAll("th, td")) {
    const length = cell.textContent.trim().length;
    const heading = cell.closest("thead") !== null;
    if (length <= (heading ? 12 : 18)) cell.classList.add("whole");
    else cell.style.setProperty("--room", `${Math.min(length * (heading ? 0.4 : 0.6), 24)}ch`);
  }
  const cells = placed(table);
  const wordy = ({ cell }) => cell.matches("td") && cell.textContent.trim().length > 30;
  const columns = new Set(cells.filter(wordy).map(({ first }) => first));
  const labels = labelColumns(table);
  for (const { cell, first } of cells) {
    cell.classList.toggle("words", first < labels || columns.has(first));
  }
}

// A copy with the labels, and with the columns from `start` to before `stop`.
function part(table, start, stop) {
  const copy = table.cloneNode(true);
  const labels = labelColumns(table);
  const kept = (column) => column < labels || (start <= column && column < stop);
  for (const { cell, first } of placed(copy)) {
    const span = Array.from({ length: cell.colSpan }, (_, i) => first + i).filter(kept).length;
    if (span) cell.colSpan = span;
    else cell.remove();
  }
  return copy;
}

// The table in as few parts as fit, one under another. Columns under one heading stay together.
function divide(table, box) {
  const cells = placed(table);
  const end = Math.max(...cells.map(({ cell, first }) => first + cell.colSpan));
  const headings = cells.filter(({ cell }) => cell.parentNode === table.rows[0]);
  const edges = [...headings.map(({ first }) => first), end];
  const fits = (start, stop) => {
    box.replaceChildren(part(table, start, stop));
    return box.scrollWidth <= box.clientWidth;
  };
  const parts = [];
  for (let start = labelColumns(table), stop; start < end; start = stop) {
    for (stop = start + 1; stop < end && fits(start, stop + 1); ) stop++;
    stop = edges.findLast((edge) => start < edge && edge <= stop) ?? stop;
    parts.push(part(table, start, stop));
  }
  box.replaceChildren(...(parts.length ? parts : [table]));
}

// Labels that are too wide slide out to the left until only their last columns stay.
function pin(table, box) {
  const labels = labelColumns(table);
  const cells = placed(table).filter(({ cell, first }) => first + cell.colSpan <= labels);
  const origin = table.getBoundingClientRect().left;
  const places = cells.map(({ cell }) => cell.getBoundingClientRect());
  const width = Math.max(...places.map(({ right }) => right)) - origin;
  const starts = places.map(({ left }) => left - origin).sort((a, b) => a - b);
  const excess = starts.find((start) => width - start <= PINNED * box.clientWidth) ?? starts.at(-1);
  cells.forEach(({ cell }, i) => {
    cell.classList.add("pinned");
    cell.style.left = `${places[i].left - origin - excess}px`;
  });
}

function fit(table, frame, box) {
  const overflows = () => box.scrollWidth > box.clientWidth;
  box.replaceChildren(table.cloneNode(true));
  for (const size of SIZES) {
    box.style.setProperty("--size", size);
    if (!overflows()) break;
  }
  if (overflows() && !PHONE.matches) divide(table, box);
  frame.classList.toggle("scrolls", overflows());
  if (overflows()) box.querySelectorAll("table").forEach((own) => pin(own, box));
}

function frameTable(table) {
  const frame = element("div", "table-frame");
  const box = frame.appendChild(element("div", "table-box"));
  keepPhrases(table);
  table.replaceWith(frame);
  let width = frame.clientWidth;
  fit(table, frame, box);
  new ResizeObserver(() => {
    if (frame.clientWidth !== width) fit(table, frame, box);
    width = frame.clientWidth;
  }).observe(frame);
}

function linkFigure(image) {
  const link = Object.assign(element("a", "full-size"), { href: image.src, title: "Full size" });
  image.replaceWith(link);
  link.append(image);
}

addEventListener("load", async () => {
  document.querySelectorAll("article img:not(a img)").forEach(linkFigure);
  // Tables are copied, so any formulas in them are typeset first.
  if (document.querySelector("article table .math")) await window.MathJax?.startup?.promise;
  document.querySelectorAll("article table").forEach(frameTable);
  document.querySelector(":target")?.scrollIntoView();
});
