"""Purity and bytes of every method over five seeds. Writes purity.csv, which draw_pictures.py draws."""

from statistics import median

from domainclust.storage.spreadsheet import write_records
from scripts.common import parser, read_csv, run

OTHERS = ("roberta_base", "gpt2")
PAPER = ("random_knots", "random_knots_spatial", "bspline")
FASTEST = "encoder.precision=fastest"
MULTIDOMAIN = [
    "experiment=best k=[5,15]",
    *(f"experiment=frugal budget_bytes={budget} {FASTEST}" for budget in (8, 16, 25, 50, 100)),
    *(f"experiment=frugal budget_bytes={budget} encoder=bert_mpnet block_rows=10000 {FASTEST}" for budget in (8, 16)),
    *(f"experiment=sparse sparsifier.keep={keep} {FASTEST}" for keep in (0.03, 0.1, 0.5)),
    *(f"experiment=sparse sparsifier.keep={keep} sparsifier.bits=2 {FASTEST}" for keep in (0.1, 0.5)),
    *(f"experiment=sparse sparsifier.keep=0.1 encoder={encoder} mixture.start=kmeans" for encoder in OTHERS),
    *(f"estimator=sample encoder={encoder}" for encoder in ("bert_base", "distilbert", *OTHERS)),
    *(f"estimator={name} encoder={encoder}" for name in PAPER for encoder in ("bert_base", *OTHERS)),
    "estimator=bspline_spatial",
    *(f"estimator={name} projection=received sparsifier.keep={keep}" for name in PAPER for keep in (0.1, 0.5)),
]
AGNEWS = ["experiment=best", f"experiment=frugal {FASTEST}", "estimator=sample", "estimator=sample encoder=mpnet"]

if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--agnews", help="a CSV sample of AG News, to measure as well")
    options, rows = arguments.parse_args(), []
    for name, path, k, runs in (("multidomain", options.corpus, 5, MULTIDOMAIN), ("agnews", options.agnews, 4, AGNEWS)):
        for settings in runs if path else ():
            with run(f"data.path={path}", f"k={k}", "seeds=[0,1,2,3,4]", *settings.split()) as folder:
                results = read_csv(folder / "results.csv")
            for own in ([row for row in results if row["k"] == k] for k in dict.fromkeys(row["k"] for row in results)):
                purities = [float(row["purity"]) for row in own]
                names = {key: own[0][key] for key in ("encoder", "estimator", "projection", "k", "bytes_per_sentence")}
                spread = {"median": median(purities), "least": min(purities), "most": max(purities)}
                rows.append({"corpus": name, "settings": settings} | names | spread)
                print(*rows[-1].values(), sep="\t", flush=True)
                write_records(options.output / "purity.csv", rows)
