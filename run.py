#!/usr/bin/env python3
"""Build the book or run the tests. Needs only Python 3.11 or later: the rest goes into .venv."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def call(program: str, *arguments: str) -> None:
    """Run a program of .venv, and stop if it fails."""
    variables = {
        "OPENBLAS_NUM_THREADS": "1",  # the matrices are small, and the tasks run in parallel
        **os.environ,
        "PATH": f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}",
    }
    command = [str(SCRIPTS / program), *arguments]
    if status := subprocess.run(command, cwd=ROOT, env=variables, check=False).returncode:
        sys.exit(status)


def set_up() -> None:
    """Make .venv from the pinned requirements, unless it is up to date."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(recipe + os.fsencode(ENVIRONMENT.resolve())).hexdigest()
    stamp = ENVIRONMENT / "installed"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing the pinned packages into .venv", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    call("python", "-m", "pip", "install", "--quiet", "--requirement", "requirements.txt")
    call("python", "-m", "pip", "install", "--quiet", "--no-deps", "--editable", ".")
    stamp.write_text(digest)


def book(arguments: list[str]) -> None:
    """execute every chapter and write _build/html"""
    shutil.rmtree(ROOT / "_build", ignore_errors=True)
    call("jupyter-book", "build", ".", "--warningiserror", "--keep-going", *arguments)


def test(arguments: list[str]) -> None:
    """run the tests and the doctests, and check the chapters' outputs"""
    call("python", "-m", "pytest", "--numprocesses=auto", "--dist=loadscope", *arguments)


def lab(arguments: list[str]) -> None:
    """open the chapters in JupyterLab"""
    call("jupyter-lab", "chapters", *arguments)


def lint(arguments: list[str]) -> None:
    """run ruff on all code and mypy on the source"""
    call("ruff", "check", *arguments)
    call("ruff", "format", "--check", *arguments)
    call("mypy")


def refresh(arguments: list[str]) -> None:
    """re-execute the given notebooks, or all of them, in place"""
    notebooks = [Path(name).resolve() for name in arguments]
    notebooks = notebooks or sorted((ROOT / "chapters").glob("*.ipynb"))
    options = [
        "--ExecutePreprocessor.record_timing=False",
        "--CoalesceStreamsPreprocessor.enabled=True",
    ]
    call("jupyter-nbconvert", "--execute", "--inplace", *options, *map(str, notebooks))


def main() -> None:
    tasks = {task.__name__: task for task in (book, test, refresh, lab, lint)}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:10}{task.__doc__}" for name, task in tasks.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", choices=tasks)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the task's tool")
    options = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("ruinlib needs Python 3.11 or later.")
    set_up()
    tasks[options.task](options.arguments)


if __name__ == "__main__":
    main()
