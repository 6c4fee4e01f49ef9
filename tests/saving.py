"""One table, saved in each format and layout."""

import csv
import io
import json
import tarfile
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pyarrow
import pyarrow.parquet
from helpers import PACKERS


def delimited(rows, delimiter=",", title="", **dialect):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **dialect).writerows([list(rows[0]), *(row.values() for row in rows)])
    return title + file.getvalue()


def workbook(rows, title=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (*title, list(rows[0]), *(list(row.values()) for row in rows)):
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(file)
    return file.getvalue()


def parquet(rows):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), file)
    return file.getvalue()


def tmx(rows):
    sides = '<tuv xml:lang="de"><seg>Nummer {}</seg></tuv><tuv xml:lang="EN-GB"><seg>{}</seg></tuv>'
    units = "".join(f"<tu>{sides.format(number, escape(row['text']))}</tu>\n" for number, row in enumerate(rows))
    return f'<?xml version="1.0"?>\n<tmx version="1.4"><header srclang="de"/><body>\n{units}</body></tmx>'


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


# Name: its suffix, and from rows to text or bytes.
LAYOUTS = {
    "csv": ("csv", delimited),
    "semicolons": ("csv", lambda rows: delimited(rows, ";", quoting=csv.QUOTE_ALL)),
    "titled": ("csv", lambda rows: delimited(rows, title="Export of 3 May,,\r\n\r\n")),
    "bars": ("csv", lambda rows: delimited(rows, "|", lineterminator="\n")),
    "tsv": ("tsv", lambda rows: delimited(rows, "\t")),
    "jsonl": ("jsonl", lambda rows: "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)),
    "array": ("json", lambda rows: json.dumps(rows, ensure_ascii=False)),
    "indented array": ("json", lambda rows: json.dumps(rows, indent=2)),
    "parquet": ("parquet", parquet),
    "xlsx": ("xlsx", workbook),
    "titled xlsx": ("xlsx", lambda rows: workbook(rows, [["Export of 3 May"], []])),
    "tmx": ("tmx", tmx),
}
WRAPPERS = {
    "": lambda name, content: content,
    **{f".{suffix}": lambda name, content, pack=pack: pack(content) for suffix, pack in PACKERS.items()},
    ".zip": lambda name, content: zipped({name: content}),
    ".tar": lambda name, content: tarred({f"inner/{name}": content}),
    ".tar.gz": lambda name, content: PACKERS["gz"](tarred({name: content})),
}


def save(folder, rows, layout, encoding="utf-8", wrapper="", suffix=None):
    own_suffix, render = LAYOUTS[layout]
    name, content = f"a.{suffix or own_suffix}", render(rows)
    content = content.encode(encoding) if isinstance(content, str) else content
    (path := folder / f"{name}{wrapper}").write_bytes(WRAPPERS[wrapper](name, content))
    return path
