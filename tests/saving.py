"""One table, saved in each format and layout."""

import csv
import io
import json
import tarfile
import zipfile
from email.message import EmailMessage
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


def conversation(row):
    turns = [{"role": "system", "content": "Be brief."}, {"role": "user", "content": row["text"]}]
    return {"label": row["label"], "messages": [*turns, {"role": "assistant", "content": "One moment."}]}


def by_column(rows):
    return {name: {str(number): row[name] for number, row in enumerate(rows)} for name in rows[0]}


def survey(rows):
    questions, marks = ({name: form.format(name) for name in rows[0]} for form in ("Your {}?", '{{"ImportId":"{}"}}'))
    return delimited([questions, marks, *rows])


def mailbox(rows):
    mails = []
    for row in rows:
        (mail := EmailMessage()).set_content(row["text"], cte="base64")
        mail["From"] = "a@example.org"
        mails.append(b"From a@example.org Tue Apr  1 09:00:00 2025\n" + bytes(mail) + b"\n")
    return b"".join(mails)


def subtitles(rows, opening="", point=","):
    times = f"00:00:01{point}000 --> 00:00:02{point}500"
    return opening + "".join(
        f"{n}\n{times}\n{escape(' '.join(row['text'].split()))}\n\n" for n, row in enumerate(rows, 1)
    )


def word_document(text):
    runs = "".join(f"<w:p><w:r><w:t>{escape(line)}</w:t></w:r></w:p>" for line in text.split("\n"))
    return zipped({"word/document.xml": f'<w:document xmlns:w="urn:w"><w:body>{runs}</w:body></w:document>'})


def pdf(text):
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    (figure := Figure()).text(0, 0.5, text, parse_math=False)
    with rc_context({"pdf.use14corefonts": True}):
        figure.savefig(file := io.BytesIO(), format="pdf")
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
    "wrapped": ("json", lambda rows: json.dumps({"about": "An export", "result": {"items": rows}}, indent=1)),
    "by column": ("json", lambda rows: json.dumps(by_column(rows), ensure_ascii=False)),
    "conversations": ("jsonl", lambda rows: "".join(json.dumps(conversation(row)) + "\n" for row in rows)),
    "conversations in parquet": ("parquet", lambda rows: parquet(list(map(conversation, rows)))),
    "survey": ("csv", survey),
    "mbox": ("mbox", mailbox),
    "srt": ("srt", subtitles),
    "vtt": ("vtt", lambda rows: subtitles(rows, "WEBVTT\n\nNOTE not a cue\n\n", ".")),
}
UNLABELLED = ("tmx", "mbox", "srt", "vtt")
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
