import io

from asm_planner.cli.progress import ProgressPrinter
from asm_planner.model.control import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_few_plain_lines():
    with ProgressPrinter(stream=(log := io.StringIO())) as progress:
        progress(Progress("loading"))
        for iteration in range(1, 1000):
            progress(Progress("solving", iteration, 70.0, 65.5, 1))
    lines = log.getvalue().splitlines()
    assert any(
        line.endswith("solving, iteration 1, best 70 s, bound 65.5 s, 1 cut") for line in lines
    )
    assert len(lines) < 20
    assert not set("\r\x1b") & set(log.getvalue())


def test_a_terminal_gets_one_line_that_is_cleared_at_the_end(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    with ProgressPrinter(stream=(terminal := Terminal())) as progress:
        while "recognising" not in terminal.getvalue():
            progress(Progress("recognising"))
    assert "\n" not in terminal.getvalue()
    assert terminal.getvalue().endswith("\r\x1b[K")
