"""What goes into a bundle and what stays out. The PyInstaller spec calls this."""

import os
import re
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from core.base.version import VERSION
from core.reading.source import SUFFIXES

if TYPE_CHECKING:
    from PyInstaller.utils.win32.versioninfo import VSVersionInfo

ROOT = Path(__file__).resolve().parents[1]
# Windows and macOS would take "Recurra" and "recurra" for one file.
WINDOWED = "recurra-window"
BUNDLE_ID = "app.recurra.Recurra"
NOTICES = "THIRD-PARTY-NOTICES.txt"
PACKED = (".gz", ".zip")
Entry = tuple[str, str, str]

SELF_AWARE = ("lifelines", "formulaic", "numpy", "pandas")
EXCLUDED = [
    *("tkinter", "_tkinter", "readline", "curses", "sqlite3", "pydoc_data", "lib2to3"),
    *("IPython", "pytest", "_pytest", "setuptools", "pkg_resources", "mypy", "pygments", "rich"),
    *("dask", "distributed", "fsspec", "tornado", "yaml", "psutil", "openpyxl"),
    *("PIL._avif", "PIL.AvifImagePlugin", "PIL._webp", "PIL._imagingcms", "PIL._imagingft"),
    *("PIL.ImageQt", "lxml.objectify", "lxml.html", "lxml.isoschematron", "pandas.io.clipboard"),
    # Imported only inside functions that nothing here calls.
    *("statsmodels.tsa", "statsmodels.nonparametric", "statsmodels.sandbox", "scipy.signal"),
    *("contourpy", "matplotlib._qhull", "matplotlib._tri", "pandas._libs.sas", "lxml.sax"),
    *(f"narwhals._{name}" for name in ("arrow", "polars", "duckdb", "spark_like", "dask", "ibis")),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "OpenGL", "Svg", "Test", "DBus")),
]
UNUSED = re.compile(
    r"(^|/)(tests?|sample_data|datasets|__pycache__)/"
    r"|\.(pyi|pyx|pxd|h|c|cpp|lib)$"
    r"|PySide6/(Qt/)?translations/"
    r"|Qt6?(Qml|Quick|Pdf|Network|VirtualKeyboard|Svg|EglFS|EglFs)"
    r"|opengl32sw"
    r"|pytz/zoneinfo/"
    r"|plugins/(tls|networkinformation|generic|iconengines|imageformats|egldeviceintegrations)/"
    r"|plugins/platformthemes/libqgtk"
    r"|plugins/platforms/(lib)?q(eglfs|linuxfb|minimal|vkkhrdisplay|vnc|direct2d)"
    r"|mpl-data/(images/|fonts/ttf/(STIX|cm|DejaVu(Serif|SansMono|.*Oblique))|fonts/afm/)"
)
INFO_PLIST = {
    "CFBundleName": "Recurra",
    "CFBundleDisplayName": "Recurra",
    "CFBundleExecutable": WINDOWED,
    "LSBackgroundOnly": False,
    "LSMinimumSystemVersion": "14.0",
    "NSHighResolutionCapable": True,
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "Recurra project",
            "CFBundleTypeRole": "Editor",
            "LSHandlerRank": "Owner",
            "LSItemContentTypes": [f"{BUNDLE_ID}.project"],
        },
        {
            "CFBundleTypeName": "Data table",
            "CFBundleTypeRole": "Viewer",
            "LSHandlerRank": "Alternate",
            "CFBundleTypeExtensions": [suffix[1:] for suffix in SUFFIXES if suffix not in PACKED],
        },
    ],
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": f"{BUNDLE_ID}.project",
            "UTTypeDescription": "Recurra project",
            "UTTypeConformsTo": ["public.data"],
            "UTTypeTagSpecification": {"public.filename-extension": ["recurra"]},
        }
    ],
}


def own_modules() -> list[str]:
    files = [path for package in ("core", "gui") for path in (ROOT / package).rglob("[!_]*.py")]
    return [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files]


def resources() -> list[tuple[str, str]]:
    files = [
        path for path in (ROOT / "resources").rglob("*.*") if path.suffix not in (".py", ".pyc")
    ]
    return [(str(path), str(path.parent.relative_to(ROOT))) for path in files]


def needed(entries: Iterable[Entry]) -> list[Entry]:
    """Without unused Qt parts and test data, and on Linux without the desktop's own libraries."""

    def wanted(name: str, source: str) -> bool:
        if UNUSED.search(name.replace(os.sep, "/")):
            return False
        return not (sys.platform == "linux" and _belongs_to_desktop(Path(source)))

    return [entry for entry in entries if wanted(*entry[:2])]


def _belongs_to_desktop(library: Path) -> bool:
    """Every desktop has its own, which must match its drivers, themes and font configuration."""
    carried = ("libxcb-", "libxkbcommon", "libpython", "libffi", "libssl", "libcrypto", "libbz2")
    return library.parent.name.endswith("-linux-gnu") and not library.name.startswith(carried)


def make_icon(folder: Path) -> str | None:
    from PIL import Image

    suffix = {"win32": ".ico", "darwin": ".icns"}.get(sys.platform)
    if suffix is None:
        return None
    Image.open(ROOT / "resources" / "icon.png").save(folder / f"recurra{suffix}")
    return str(folder / f"recurra{suffix}")


def signing_identity() -> str | None:
    return os.environ.get("MACOS_SIGNING_IDENTITY") or None


def windows_version(name: str) -> "VSVersionInfo":
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, VERSION.split(".")), 0)
    texts = {
        "ProductName": "Recurra",
        "FileDescription": "Recurra",
        "ProductVersion": VERSION,
        "FileVersion": VERSION,
        "OriginalFilename": f"{name}.exe",
    }
    table = info.StringTable("040904B0", [info.StringStruct(*item) for item in texts.items()])
    language = info.VarStruct("Translation", [0x0409, 1200])
    return info.VSVersionInfo(
        info.FixedFileInfo(numbers, numbers),
        [info.StringFileInfo([table]), info.VarFileInfo([language])],
    )


def write_notices(folder: Path, entries: Iterable[Entry]) -> Path:
    """The licence texts of Python and of every library with a file in the bundle."""
    sources = {Path(source) for _, source, _ in entries if source}
    parts = [
        "Recurra includes the software below, each under its own licence.\n\n"
        "Qt and PySide6 are used under the GNU Lesser General Public License 3, whose text appears "
        "below. They are separate, unmodified libraries in the folder _internal/PySide6, which you "
        "may replace. Their source is published by the Qt Project. The same licence covers fpdf2, "
        "which can be replaced by rebuilding Recurra from its source."
    ]
    library = Path(sysconfig.get_path("stdlib"))
    own = [
        path for path in (library / "LICENSE.txt", library.parent / "LICENSE.txt") if path.exists()
    ]
    parts.append(_notice(f"Python {sys.version.split()[0]}", "PSF License", own[:1]))
    for found in sorted(metadata.distributions(), key=lambda d: d.name.lower()):
        files = [Path(str(file.locate())) for file in found.files or ()]
        if found.name.lower() == "pyinstaller" or not sources.isdisjoint(files):
            texts = [
                file
                for file in files
                if re.match(r"licen[cs]e|copying|notice", file.name, re.IGNORECASE)
                and file.suffix not in (".py", ".pyc")
            ]
            stated = next(
                iter(
                    found.metadata.get_all("License-Expression")
                    or found.metadata.get_all("License")
                    or [""]
                )
            )
            parts.append(_notice(f"{found.name} {found.version}", stated.split("\n")[0], texts))
    parts += _system_notices(sources)
    (folder / NOTICES).write_text(f"\n\n{'=' * 78}\n".join(parts), encoding="utf-8")
    return folder / NOTICES


def _system_notices(sources: set[Path]) -> list[str]:
    """For libraries taken from a Debian-like system, whose packages are named after them."""
    stems = {
        path.name.split(".so")[0] for path in sources if path.parent.name.endswith("-linux-gnu")
    }
    files = {
        file.resolve()
        for stem in stems
        for file in Path("/usr/share/doc").glob(f"{stem.replace('libcrypto', 'libssl')}*/copyright")
    }
    return [_notice(file.parent.name, "", [file]) for file in sorted(files)]


def _notice(title: str, stated: str, files: list[Path]) -> str:
    texts = dict.fromkeys(file.read_text(encoding="utf-8", errors="replace") for file in files)
    return "\n\n".join(filter(None, [title, stated, *texts]))
