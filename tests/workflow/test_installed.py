"""`failfast run` as users meet it: from other folders, other installations and full disks."""

import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

import failfast
from studies import TESTS, finish, run, start, tables, wait_for

TINY = TESTS / "workflow" / "tiny.yaml"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "name a SYSTEM"),
        (("rt4-bitflop",), "rt4-bitflip"),
        (("rt4-bitflip", "--p", 0.9), "at most 0.5"),
        (("rt4-bitflip", "--profile", "pbs"), "no profile 'pbs'"),
        (("bb6-bitflip", "--decoder", "matching"), "matching"),
    ],
)
def test_bad_input_is_refused_before_any_job(cli, tmp_path, arguments, message):
    outcome = cli("run", *arguments, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_init_never_overwrites(cli, tmp_path):
    assert cli("init", tmp_path).code == 0
    (tmp_path / "config/config.yaml").write_text("mine")
    assert cli("init", tmp_path).code == 2
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from failfast.cli._main import cli\n"
        "cli.main(['--help'], standalone_mode=False)\n"
        "assert 'numpy' not in sys.modules"
    )
    assert "onset" in run(".", sys.executable, "-c", code)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_package_ships_its_workflow(tmp_path, route):
    pip, source = (sys.executable, "-m", "pip"), f"git+file://{TESTS.parent}"
    if route == "wheel":
        run(tmp_path, *pip, "wheel", "--no-deps", TESTS.parent)
        (source,) = tmp_path.glob("*.whl")
    # A new environment with this one's dependencies, but not its failfast.
    run(tmp_path, sys.executable, "-m", "venv", "--without-pip", "env")
    python = tmp_path / "env/bin/python"
    run(tmp_path, *pip, "--python", python, "install", "--no-deps", source)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "zz_dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (empty := tmp_path / "empty").mkdir()
    assert str(packages) in run(empty, python, "-c", "import failfast; print(failfast.snakefile())")
    run(empty, python.with_name("failfast"), "run", "--config", TINY, "--out", "my résults")
    assert failfast.open_results(empty / "my résults")["rt4-bitflip"].logicals.compressed == 28
    assert (empty / "my résults/report.html").exists()


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, check=False).returncode:
        pytest.skip("cannot mount a small file system")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.slow
def test_a_full_disk_names_the_file_and_a_rerun_finishes(small_disk, tmp_path):
    def command(out):
        options = ("--decoder", "gates:gated", "--workers", 1, "--out", out)
        return "failfast", "run", "--config", TINY, *options

    results = small_disk / "results"
    gate, tally = tmp_path / "gate", tmp_path / "tally"
    gate.write_text("0")
    tally.touch()
    process = start(tmp_path, *command(results), GATE=str(gate), TALLY=str(tally))
    # Fill the disk while the first job that decodes waits, and its results are still to come.
    wait_for((tmp_path / "held").exists)
    done = {path: path.read_bytes() for path in results.glob("work/*/*.zip")}
    with pytest.raises(OSError, match="No space"):
        (small_disk / "filler").write_bytes(bytes(33 << 20))
    gate.unlink()
    output = finish(process, code=1)
    assert re.search(r"cannot write \S+: No space left on device", output)
    assert "Traceback" not in output

    (small_disk / "filler").unlink()
    (tmp_path / "held").unlink()
    run(tmp_path, *command(results))
    run(tmp_path, *command(tmp_path / "calm"))
    assert tables(results) == tables(tmp_path / "calm")
    assert done == {path: path.read_bytes() for path in done}
