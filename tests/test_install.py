"""lotsim as it is installed, rather than as it is checked out."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import QUICK_OPTIONS, ROOT, run


def pip(*arguments):
    offline = "--quiet", "--no-deps", "--no-index", "--no-build-isolation"
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *offline], check=True)


def package_files(folder):
    files = (folder / "lotsim").rglob("*")
    return {f.relative_to(folder) for f in files if f.is_file() and "__pycache__" not in f.parts}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(
        ROOT / "lotsim", folder / "lotsim", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_a_wheel_works_read_only_beside_the_users_own_modules(source, tmp_path, monkeypatch):
    site, work, nowhere = tmp_path / "site", tmp_path / "work", tmp_path / "a-file"
    pip("wheel", source, "--wheel-dir", tmp_path)
    pip("install", next(tmp_path.glob("*.whl")), "--target", site, "--no-compile")
    assert package_files(site) == package_files(source)

    # A file where each cache folder would go stops even the superuser from writing one.
    nowhere.touch()
    (site / "lotsim/simulation/compiled/__pycache__").touch()
    for name in ("simulation.py", "analytic.py", "experiments/__init__.py"):
        (work / name).parent.mkdir(exist_ok=True)
        (work / name).write_text("raise SystemExit('the wrong module')")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    homeless = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(nowhere / "home"))
    environment = os.environ | homeless | {"PYTHONPATH": str(site), "MPLCONFIGDIR": mpl_folder()}

    where = [sys.executable, "-c", "import lotsim; print(lotsim.__file__)"]
    found = subprocess.run(
        where, cwd=work, env=environment, capture_output=True, text=True, check=True
    )
    assert Path(found.stdout.strip()).is_relative_to(site)
    done = run("validate", "--policy", "uniform", *QUICK_OPTIONS, cwd=work, env=environment)
    assert done.returncode == 0, done.stderr
    assert (work / "lotsim-report/report.html").exists()


def mpl_folder():
    import matplotlib

    return matplotlib.get_cachedir()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url_installs_the_same_files(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "source"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    pip("install", f"git+{source.as_uri()}", "--target", tmp_path, "--no-compile")
    assert package_files(tmp_path) == package_files(source)
