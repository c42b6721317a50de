import errno
import os
import select
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

SIR = "run SIR beta=5e-4 gamma=0.1 --start S=990,I=10 --until 160"
OVERFLOW = "run LogisticScaled g=50 h=0 e=0 f=1 --start S=1 --until 100"
COMMAND = [sys.executable, "-m", "kermack"]


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def old_files(kermack):
    Path("out.csv").write_text("old table")
    Path("out.png").write_text("old picture")
    return folder()


@pytest.mark.parametrize(
    ("line", "status", "says"),
    [
        ("", 2, "required"),
        ("walk", 2, "'walk'"),
        ("models extra words", 2, "words"),
        ("models SIRR", 2, "Did you mean 'SIR'"),
        ("run SIR beta=1 gamma=1", 2, "--until"),
        ("run missing.txt --start S=1 --until 1", 2, "missing.txt"),
        ("run . --start S=1 --until 1", 2, "or a file"),
        ("run SIR beta=1 --start S=1 --until 1", 1, "gamma (recovery rate)"),
        ("run SIR beta=-1 gamma=1 --start S=1 --until 1", 1, "non-negative"),
        ("run SIR beta=nan gamma=1 --start S=1 --until 1", 2, "beta must be a finite number"),
        ("run SIR beta=0,5 gamma=1 --start S=1 --until 1", 2, "no comma within a number"),
        ("run SIR beta=9**9**9**9 gamma=1 --start S=1 --until 1", 2, "finite"),
        ("run SIR beta=open('x') gamma=1 --start S=1 --until 1", 2, "finite"),
        ("run SIR beta=1 gamma=1 --start , --until 1", 2, "at least one state"),
        (f"{SIR} beta=1", 2, "twice"),
        (f"{SIR} gama=1", 1, "Did you mean 'gamma'"),
        (f"{SIR} 0.3", 2, "name=value"),
        (f"{SIR} --fast", 2, "--fast. See 'kermack run --help'"),
        (f"{SIR} --start X=1", 1, "'X' is not a state"),
        (f"{SIR} --start R=-1", 1, "non-negative"),
        (f"{SIR} --start R=1,000", 2, "no comma within a number"),
        (f"{SIR} --until 0", 2, "--until must be positive"),
        (f"{SIR} --step 1e-300", 2, "at most"),
        (f"{SIR} --infected I", 2, "for model files"),
        (f"{SIR} --plot out.xyz", 2, "picture format"),
        (f"{SIR} --csv nowhere/out.csv", 1, "nowhere/out.csv: No such file"),
        (f"{SIR} --csv new/", 2, "must name a file"),
        (f"{SIR} I=1", 2, "'I' twice"),
        (f"{SIR} --csv .", 1, "Is a directory"),
        (f"{SIR} --csv out.png --plot ./out.png", 2, "different files"),
        (f"{SIR} --csv out.csv --plot nowhere/out.png", 1, "No such file"),
        (f"{SIR} --csv out.csv --plot out.png/out.png", 1, "out.png/out.png"),
        (f"{OVERFLOW} --csv out.csv --plot out.png", 1, ". Hint"),
        ("papers --out out.csv", 1, "must be a folder"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(kermack, old_files, line, status, says):
    outcome = kermack(line)
    assert (outcome.status, outcome.out) == (status, "")
    assert outcome.err.startswith("kermack: error: ")
    assert outcome.err.count("\n") == 1
    assert says in outcome.err
    assert folder() == old_files


@pytest.mark.parametrize(
    ("contents", "says"),
    [
        (b"I -> R : I\nS -> I : beta S I\n", ["m.txt: line 2", "beta <here> S I", "Hint"]),
        (b"", ["no flow"]),
        (bytes(range(256)), ["m.txt"]),
    ],
)
def test_a_fault_in_a_model_file_is_one_line(kermack, contents, says):
    Path("m.txt").write_bytes(contents)
    status, _, err = kermack("run m.txt --start S=1 --until 1")
    assert status == 1
    assert err[:-1].isprintable()
    assert all(part in err for part in says)


def test_the_model_file_is_never_overwritten(kermack):
    Path("m.txt").write_text("I -> R : I")
    assert kermack("run m.txt --start I=1 --until 1 --csv m.txt").status == 2
    assert folder() == {"m.txt": b"I -> R : I"}


@pytest.mark.parametrize("existing", [True, False])
@pytest.mark.parametrize("step", ["write_bytes", "replace"])
@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_in_the_second_file_undoes_the_first(
    kermack, old_files, monkeypatch, existing, step, fault, status
):
    if not existing:
        Path("out.csv").unlink()
    before, real, calls = folder(), getattr(Path, step), []

    def fail_the_second_time(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise fault
        return real(*arguments)

    monkeypatch.setattr(Path, step, fail_the_second_time)
    outcome = kermack(f"{SIR} --csv out.csv --plot out.png")
    assert outcome.status == status
    assert outcome.err in ("kermack: error: out.png: No space\n", "kermack: interrupted\n")
    assert folder() == before


@pytest.mark.posix
def test_replacing_keeps_links_and_permissions(kermack, old_files):
    Path("out.csv").chmod(0o600)
    Path("link.csv").symlink_to("out.csv")
    assert kermack(f"{SIR} --csv link.csv").status == 0
    assert Path("link.csv").is_symlink()
    assert Path("out.csv").read_text().startswith("t,S,I,R\n")
    assert stat.S_IMODE(Path("out.csv").stat().st_mode) == 0o600
    assert set(folder()) == {*old_files, "link.csv"}


@pytest.mark.posix
def test_a_named_pipe_is_written_to_and_not_replaced(kermack):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert kermack(f"{SIR} --step 80 --csv pipe").status == 0
    assert os.read(reader, 8) == b"t,S,I,R\n"
    os.close(reader)


@pytest.mark.posix
def test_a_closed_pipe_is_silent_and_the_files_are_written(kermack):
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, *SIR.split(), "--csv", "out.csv"]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert Path("out.csv").read_text().startswith("t,S,I,R\n")


@pytest.mark.posix
def test_ctrl_c(kermack, old_files):
    # Writing more than a pipe holds keeps the command waiting, with the plot still to replace.
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    line = [*COMMAND, *SIR.split(), "--step", "0.01", "--csv", "pipe", "--plot", "out.png"]
    with subprocess.Popen(
        line,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert select.select([reader], [], [], 120)[0]
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=120)
        finally:
            process.kill()
            os.close(reader)
    assert process.returncode == 130
    assert err.endswith(b"kermack: interrupted\n")
    assert b"Traceback" not in err
    assert folder() == old_files


def test_it_needs_no_extras_and_no_unicode_terminal(kermack):
    Path("m.txt").write_text("S -> I : β * S * I\nI -> Ω : I", encoding="utf-8")
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'xarray', 'dask', 'zarr']));"
        "from kermack._command import main; sys.exit(main())"
    )
    line = "run m.txt beta=2 --infected I --start S=1,I=0.1 --until 9 --csv a.csv --plot a.png"
    done = subprocess.run(
        [sys.executable, "-c", script, *line.split()],
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert b"R0 = 2\n" in done.stdout
    assert folder()["a.csv"].startswith("t,S,I,Ω\n".encode())
    assert folder()["a.png"].startswith(b"\x89PNG")
