const boards = [...document.querySelectorAll(".board")];
const task = document.getElementById("task");
const days = document.getElementById("days");

function offer(select, choices, wanted) {
  select.replaceChildren(...[...new Set(choices)].map((choice) => new Option(choice, choice)));
  if (choices.includes(wanted)) select.value = wanted;
}

function showBoard(wantedDays) {
  const ofTask = boards.filter((board) => board.dataset.task === task.value);
  offer(days, ofTask.map((board) => board.dataset.days), wantedDays);
  for (const board of boards) {
    board.hidden = !ofTask.includes(board) || board.dataset.days !== days.value;
  }
}

// A row with no value stays at the bottom either way.
function compare(a, b, direction) {
  const [lacksA, lacksB] = [a, b].map((cell) => "missing" in cell.dataset);
  if (lacksA || lacksB) return lacksA - lacksB;
  if ("number" in a.dataset) return direction * (a.dataset.number - b.dataset.number);
  return direction * a.textContent.localeCompare(b.textContent);
}

function sortBy(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  body.append(...[...body.rows].sort((a, b) => compare(cell(a), cell(b), direction)));
}

for (const button of document.querySelectorAll(".board th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
for (const select of [task, days]) select.addEventListener("change", () => showBoard(days.value));

// It opens where the reader's own policy is.
const first = boards.find((board) => board.querySelector(".own")) ?? boards[0];
offer(task, boards.map((board) => board.dataset.task), first?.dataset.task);
showBoard(first?.dataset.days);
document.body.dataset.ready = "";
