"""The Gantt chart and the list of moves of a tending schedule."""

from __future__ import annotations

from asm_planner.model.tending import TendingSchedule
from asm_planner.report.gantt import job_keys, place_name, tending_lanes
from asm_planner.report.html_page import html_page


def tending_page(schedule: TendingSchedule) -> str:
    name, keys = schedule.name or "Machine tending", job_keys(schedule)
    data = {
        "name": name,
        "status": schedule.status,
        "total": schedule.makespan,
        "scheduled": True,
        "lower_bound": schedule.lower_bound,
        "notes": [note for note in (schedule.reason, *schedule.warnings) if note],
        "jobs": len(schedule.jobs) or len(keys),
        "lanes": tending_lanes(schedule),
        "moves": [
            {
                "job": move.job,
                "key": keys[move.job],
                "origin": place_name(move.origin),
                "destination": place_name(move.destination),
                "start": move.start,
                "end": move.end,
            }
            for move in schedule.moves
        ],
    }
    return html_page(
        f"{name}: schedule", "tending.html", ["tending.css"], ["tending.js"], data, three=False
    )
