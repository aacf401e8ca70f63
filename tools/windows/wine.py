"""A Wine prefix that can run the bundle. Its stand-ins never go into the zip."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

PACKAGES = "wine wine64 gcc-mingw-w64-x86-64-win32"
_NATIVE = ("ucrtbase", "msvcp140", "vcruntime140", "vcruntime140_1", "vcomp140")

# Extensions written in Rust import ProcessPrng, which Wine 8 lacks.
_PROCESS_PRNG = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return SystemFunction036(data, (ULONG)size);
}
"""
# os.getppid() calls PssCaptureSnapshot, which it lacks too.
_SITECUSTOMIZE = """
import os
os.getppid = lambda: __import__("psutil").Process().ppid()
"""


class Wine:
    """A prefix whose browser only notes the addresses that it is asked to open."""

    def __init__(self, prefix: Path) -> None:
        self.drive = prefix / "drive_c"
        overrides = [f"{name}=n,b" for name in _NATIVE]
        overrides += [f"{name}=d" for name in ("wbemprox", "winedbg.exe", "mscoree", "mshtml")]
        kept = {name: value for name, value in os.environ.items() if "SAEMAP" not in name}
        self.environment = kept | {
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": ";".join(overrides),
            "BROWSER": r"C:\browser.bat",
            "LC_ALL": "C.UTF-8",
        }
        self.run("winecfg", "-v", "win10")
        library = self.drive / "windows" / "system32" / "bcryptprimitives.dll"
        compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-o", str(library), "-xc", "-"]
        subprocess.run([*compiler, "-ladvapi32"], input=_PROCESS_PRNG, text=True, check=True)
        (self.drive / "browser.bat").write_text("@echo %1 >> C:\\opened.txt\r\n", "ascii")
        (self.drive / "opened.txt").write_text("")
        # As on many PCs, where an editor has claimed the extension.
        self.run("reg", "add", r"HKCR\.js", "/v", "Content Type", "/d", "text/plain", "/f")

    def adapt(self, bundle: Path) -> None:
        """Give an unzipped bundle the stand-in that Wine needs."""
        (bundle / "python" / "Lib" / "sitecustomize.py").write_text(_SITECUSTOMIZE, "ascii")

    def opened(self) -> list[str]:
        """The addresses given to the browser so far."""
        return (self.drive / "opened.txt").read_text().split()

    def start(self, *command: object) -> subprocess.Popen[bytes]:
        """Start a program. Its streams are pipes, as Python fails on a redirected file."""
        return subprocess.Popen(
            ["wine", *map(str, command)],
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, *command: object) -> None:
        """Run a program to its end."""
        process = self.start(*command)
        printed = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise RuntimeError(f"{command} ended with {process.returncode}:\n{printed}")

    def close(self) -> None:
        """End every process of this prefix."""
        subprocess.run(["wineserver", "--kill"], env=self.environment, check=False)
