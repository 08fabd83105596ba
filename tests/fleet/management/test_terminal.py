import io

import pytest
from django.core.management import call_command

from fleet.management import terminal


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def importing(db, tmp_path, monkeypatch):
    for pause in ("QUIET_SECONDS", "REDRAW_SECONDS", "LOG_SECONDS"):
        monkeypatch.setattr(terminal, pause, 0)
    (path := tmp_path / "a.csv").write_text("pn,sn,red,tty,tsi\nPUMP,1,2020-01-01,U,500\n")

    def shown_on(stream, *flags):
        call_command("import_file", "removals", str(path), *flags, stderr=stream, stdout=io.StringIO())
        return stream.getvalue()

    return shown_on


def test_a_terminal_gets_one_line_that_is_rewritten_and_then_cleared(importing):
    shown = importing(Terminal())
    assert " 90% Storing the records" in shown
    assert "\n" not in shown
    assert not shown.split("\r")[-2].strip()


def test_a_log_gets_progress_only_if_it_asks(importing):
    assert importing(io.StringIO()) == ""
    assert " 90% Storing the records\n" in importing(io.StringIO(), "--verbosity=2")


def test_users_text_does_not_steer_the_terminal():
    stream = Terminal()
    terminal.CommandOutput(stream, terminal.ProgressLine(stream)).write("A\x1b[2J\tB\n")
    assert stream.getvalue() == "A [2J\tB\n"
