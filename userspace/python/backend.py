# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Builds the package: for pip (PEP 517), and as "backend.py FOLDER" for make.

libhmm is linked in.  CC, CPPFLAGS, CFLAGS and LDFLAGS are taken from the environment.
"""
import base64
import hashlib
import io
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

if sys.version_info < (3, 11):
    sys.exit("hmm needs Python 3.11 or later")

import tomllib

HERE = Path(__file__).resolve().parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text())["project"]
# A source distribution has what it needs of the rest of the project in a folder of its own.
TOP = HERE / "project" if (HERE / "project").is_dir() else HERE.parent.parent
FROM_TOP = ("LICENSE", "module/main.c", "uapi/*.h", "userspace/libhmm/*.[ch]")
PACKAGE = ("hmm/*.py", "hmm/*.pyi", "hmm/py.typed")

Files = dict[str, bytes]


def _read(folder: Path, *patterns: str, prefix: str = "") -> Files:
    return {prefix + str(path.relative_to(folder)): path.read_bytes()
            for pattern in patterns for path in sorted(folder.glob(pattern))}


def _version() -> str:
    source = TOP / "module/main.c"
    if not source.exists():
        sys.exit(f"hmm: {source} not found: build this folder inside the whole source tree")
    return str(re.findall(r'^MODULE_VERSION\("(.*)"\)', source.read_text(), re.M)[0])


def _metadata() -> bytes:
    lines = ["Metadata-Version: 2.1", f"Name: {PROJECT['name']}", f"Version: {_version()}",
             f"Summary: {PROJECT['description']}", f"License: {PROJECT['license']['text']}",
             f"Requires-Python: {PROJECT['requires-python']}"]
    for extra, needs in PROJECT["optional-dependencies"].items():
        lines.append(f"Provides-Extra: {extra}")
        lines += (f'Requires-Dist: {need}; extra == "{extra}"' for need in needs)
    return "\n".join(lines + [""]).encode()


def _extension() -> bytes:
    def words(variable: str, default: str = "") -> list[str]:
        return shlex.split(os.environ.get(variable, default))

    headers, library = Path(sysconfig.get_path("include")), TOP / "userspace/libhmm"
    if not (headers / "Python.h").exists():
        sys.exit(f"hmm: {headers}/Python.h not found: install python3-dev, or python3-devel")
    with tempfile.TemporaryDirectory() as folder:
        output, exports = Path(folder, "core.so"), Path(folder, "exports")
        # Its libhmm must not be mixed up with another in the same process.
        exports.write_text("{ global: PyInit__core; local: *; };")
        command = [*words("CC", "cc"), "-std=gnu11", "-O2", "-shared", "-fPIC", "-pthread",
                   "-D_GNU_SOURCE=1", f'-DHMM_VERSION="{_version()}"', "-isystem", str(headers),
                   f"-I{TOP}/uapi", f"-I{library}", *words("CPPFLAGS"), *words("CFLAGS"),
                   *words("LDFLAGS"), f"-Wl,--version-script={exports}", "-o", str(output),
                   *map(str, sorted([*HERE.glob("core/*.c"), *library.glob("*.c")]))]
        try:
            subprocess.run(command, check=True)
        except FileNotFoundError:
            sys.exit(f"hmm: {command[0]} not found: install gcc, or name a C compiler in CC")
        except subprocess.CalledProcessError:
            sys.exit("hmm: the extension module did not compile")
        return output.read_bytes()


def _installed() -> Files:
    """The package, and the record of it that installers keep."""
    info = f"hmm-{_version()}.dist-info"
    wheel = f"Wheel-Version: 1.0\nGenerator: hmm\nRoot-Is-Purelib: false\nTag: {_tag()}\n"
    files = _read(HERE, *PACKAGE) | _read(TOP, "LICENSE", prefix=f"{info}/") | {
        "hmm/_core.abi3.so": _extension(),
        f"{info}/METADATA": _metadata(),
        f"{info}/WHEEL": wheel.encode(),
    }
    record = ""
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
        record += f"{name},sha256={digest.decode()},{len(content)}\n"
    return files | {f"{info}/RECORD": f"{record}{info}/RECORD,,\n".encode()}


def _tag() -> str:
    return "cp311-abi3-" + re.sub("[-.]", "_", sysconfig.get_platform())


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    """One wheel serves every CPython from 3.11 on."""
    name, files = f"hmm-{_version()}-{_tag()}.whl", _installed()
    with zipfile.ZipFile(Path(wheel_directory, name), "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """A source distribution builds without the rest of the tree."""
    stem = f"hmm-{_version()}"
    files = (_read(HERE, "pyproject.toml", "backend.py", "core/*.[ch]", *PACKAGE) |
             _read(TOP, *FROM_TOP, prefix="project/") | {"PKG-INFO": _metadata()})
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive:
        for path, content in files.items():
            entry = tarfile.TarInfo(f"{stem}/{path}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return f"{stem}.tar.gz"


def _unpack(folder: Path) -> None:
    for name, content in _installed().items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # A running program may have the old one mapped.
        path.unlink(missing_ok=True)
        path.write_bytes(content)


if __name__ == "__main__":
    _unpack(Path(sys.argv[1]))
