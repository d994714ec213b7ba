import sys


def test_reads_its_settings_from_etc(openshim, tmp_path):
    (tmp_path / "app.conf").write_text("colour = blue\n")
    run = openshim(["cat", "/etc/app.conf"], ["--bind", "app.conf", "/etc/app.conf"])
    assert run.process.stdout == "colour = blue\n"
    run.assert_clean()


def test_reports_a_full_disk(openshim):
    run = openshim(["cp", "/etc/passwd", "copy"], ["--fail", "ENOSPC,path=copy,flags=O_CREAT"])
    assert run.process.returncode != 0
    assert [fault["errno"] for fault in run.records("fault")] == ["ENOSPC"]


def test_empties_its_state(openshim, tmp_path):
    """This one is meant to fail."""
    (tmp_path / "state.db").write_text("state\n")
    script = "import os; os.close(os.open('state.db', os.O_RDONLY | os.O_TRUNC))"
    openshim([sys.executable, "-c", script]).assert_clean()
