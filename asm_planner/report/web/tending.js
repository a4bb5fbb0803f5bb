// The page of a tending schedule. Picking a job marks it in the chart and in the table.

const jobColour = (key) => `--job:hsl(${(210 + key * 137.5) % 360} 52% 76%)`;

function showSchedule() {
  const coloured = (bar) => [bar.kind === "empty" ? {} : { style: jobColour(bar.key) }, bar.label];
  const chart = new Gantt(data.lanes, (bar) => mark(bar.key), coloured);
  const moves = table(
    ["Move", "Job", "From", "To", "Start", "End"],
    data.moves.map((move, index) => [
      String(index + 1),
      html(
        "button",
        { class: "job", style: jobColour(move.key), click: () => mark(move.key) },
        move.job,
      ),
      move.origin,
      move.destination,
      seconds(move.start),
      seconds(move.end),
    ]),
  );
  function mark(key) {
    chart.mark(key);
    data.moves.forEach((move, index) =>
      moves.tBodies[0].rows[index].classList.toggle("current", move.key === key),
    );
  }
  addEventListener("keydown", (event) => event.key === "Escape" && mark(null));
  addEventListener(
    "pointerdown",
    (event) => event.target.closest(".lane, .job, input") || mark(null),
  );
  byId("schedule").append(chart.figure({ ...BAR_MEANINGS, work: "Processing" }));
  byId("moves").append(html("h2", {}, "The robot's moves"), moves);
}

fillHeader([
  ["Jobs", data.jobs],
  ["Machines", data.lanes.length - 1],
]);
filled(byId("notes"), {}, notes(data.notes));
byId("schedule").hidden = byId("moves").hidden = !data.moves.length;
if (data.moves.length) showSchedule();
