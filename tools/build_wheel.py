"""Builds a platform wheel with every kind of search compiled inside. `make wheel` runs it."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import click

from skp_or.compiled import store
from skp_or.compiled.cache import COMMON_PROCESSOR

_ROOT = Path(__file__).parent.parent


def _python(*arguments: str | Path, folder: Path, **variables: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, cwd=folder, env=os.environ | variables, check=True)


def _unpacked_wheel(work: Path) -> Path:
    """Build the plain wheel from a copy of the source, which leaves the checkout clean."""
    leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for name in ("skp_or", "models", "plugins"):
        shutil.copytree(_ROOT / name, work / "source" / name, ignore=leftovers)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(_ROOT / name, work / "source")
    offline = "--quiet", "--no-deps", "--no-build-isolation", "--no-index"
    _python("-m", "pip", "wheel", *offline, "./source", folder=work)
    _python("-m", "wheel", "unpack", "--dest", "unpacked", *work.glob("*.whl"), folder=work)
    [unpacked] = (work / "unpacked").iterdir()
    return unpacked


def _compile_into(unpacked: Path, cache: Path) -> None:
    """Compile the unpacked copy for a common processor, and move the code into it."""
    settings = {"NUMBA_CPU_NAME": COMMON_PROCESSOR, "NUMBA_CPU_FEATURES": ""}
    settings |= {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    command = "from skp_or.cli.main import main; main(['compile'])"
    _python("-c", command, folder=unpacked, PYTHONPATH=str(unpacked), **settings)
    for lock in cache.rglob("*.lock"):
        lock.unlink()
    shutil.move(cache / "skp-or", unpacked / "skp_or" / "compiled" / store.SHIPPED.name)


@click.command()
@click.argument("out", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
def main(out: Path) -> None:
    """Build the wheel into the folder OUT, for this Python and this numba."""
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    with tempfile.TemporaryDirectory() as name:
        unpacked = _unpacked_wheel(work := Path(name))
        _compile_into(unpacked, work / "cache")
        [about] = unpacked.glob("*.dist-info/WHEEL")
        about.write_text(about.read_text().replace("Is-Purelib: true", "Is-Purelib: false"))
        (packed := work / "packed").mkdir()
        _python("-m", "wheel", "pack", "--dest-dir", packed, unpacked, folder=work)
        tags = "--python-tag", python, "--abi-tag", python, "--platform-tag", system
        _python("-m", "wheel", "tags", "--remove", *tags, *packed.iterdir(), folder=work)
        out.mkdir(parents=True, exist_ok=True)
        click.echo(shutil.copy(next(packed.iterdir()), out))


if __name__ == "__main__":
    main()
