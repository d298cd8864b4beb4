for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const numeric = heading.classList.contains("number");
    const before = heading.getAttribute("aria-sort");
    const descending = before ? before === "ascending" : numeric;
    const cell = (row) => row.cells[heading.cellIndex];
    const order = (a, b) =>
      numeric
        ? cell(a).dataset.value - cell(b).dataset.value
        : cell(a).textContent.localeCompare(cell(b).textContent, undefined, { numeric: true });
    body.append(...[...body.rows].sort((a, b) => (descending ? order(b, a) : order(a, b))));
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  });
}
