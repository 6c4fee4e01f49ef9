"""Workers that read and write for themselves: Dask's, the local engine's, and on S3."""

import gzip
import logging
import os
import signal

import pytest
from helpers import json_lines, topic_rows, write_table

from domainclust.engines import local
from domainclust.engines.dask import DaskEngine
from domainclust.storage.scratch import NAME

pytestmark = pytest.mark.slow
FAST = ("experiment=fast", "fast.sample=150", "fast.recheck=0.05", "k=3", "block_rows=10")


@pytest.fixture(scope="module")
def engine():
    with DaskEngine(workers=2) as started:
        yield started


@pytest.fixture
def dask(engine):
    return "engine=dask", f"engine.address={engine.client.scheduler.address}"


def write_lines(path, per_topic, repeats=1):
    path.write_text("".join(f"{' '.join([text] * repeats)}\n" for _, text in topic_rows(per_topic)), encoding="utf-8")
    return path.name


def assignments(done):
    return (done.folder / "assignments.jsonl").read_bytes()


def test_a_killed_worker_changes_nothing(cli, tmp_path, dask, monkeypatch):
    corpus, result, killed = write_lines(tmp_path / "a.txt", 600), DaskEngine._result, []

    def kill_once(self, future):
        if not killed and len(list(tmp_path.glob(f"*/{NAME}/finished/*.jsonl"))) > 1:
            killed.append(min(self.client.run(os.getpid).values()))
            os.kill(killed[0], signal.SIGKILL)
        return result(self, future)

    monkeypatch.setattr(DaskEngine, "_result", kill_once)
    spread = cli(corpus, *FAST, *dask)
    assert killed and "passes through here" not in spread.err
    assert assignments(spread) == assignments(cli(corpus, *FAST))


def test_the_bytes_through_the_head_do_not_grow_with_the_text(cli, tmp_path, dask, monkeypatch):
    """All that this process writes to sockets or reads from them; it holds the scheduler too."""
    from distributed.comm import tcp

    counted, to_frames, from_frames = [], tcp.to_frames, tcp.from_frames

    async def sending(*arguments, **options):
        frames = await to_frames(*arguments, **options)
        counted.append(sum(memoryview(frame).nbytes for frame in frames))
        return frames

    async def receiving(frames, **options):
        counted.append(sum(memoryview(frame).nbytes for frame in frames))
        return await from_frames(frames, **options)

    def bytes_for(name, per_topic):
        counted.clear()
        cli(write_lines(tmp_path / name, per_topic, 4), *FAST[:-1], "fast.recheck=0", *dask)
        return sum(counted), (tmp_path / name).stat().st_size

    monkeypatch.setattr(tcp, "to_frames", sending)
    monkeypatch.setattr(tcp, "from_frames", receiving)
    (few, small), (many, large) = bytes_for("small.txt", 1500), bytes_for("large.txt", 10_000)
    assert large > 5 * 10**6 and few > 10**4
    assert many - few < 0.02 * (large - small)


def test_the_head_opens_neither_the_corpus_nor_the_parts(cli, tmp_path, dask, monkeypatch):
    corpus, opened, path_open = write_table(tmp_path / "a.csv", topic_rows(300)), [], type(tmp_path).open
    monkeypatch.setattr(type(tmp_path), "open", lambda self, *a, **o: opened.append(self) or path_open(self, *a, **o))
    cli(corpus, *FAST, *dask, "report=true")
    assert opened and not [path for path in opened if path == corpus or (NAME in path.parts and path.suffix != ".part")]


def test_workers_that_cannot_reach_the_files_are_sent_the_text(cli, tmp_path, dask, monkeypatch):
    corpus = write_lines(tmp_path / "a.txt", 200)
    expected = json_lines(cli(corpus, *FAST).folder / "assignments.jsonl")
    monkeypatch.setattr(DaskEngine, "everywhere", lambda self, work: {(False,)})
    done = cli(corpus, *FAST, *dask)
    assert "passes through here" in done.err
    found = json_lines(done.folder / "assignments.jsonl")
    assert [row["cluster"] for row in found] == [row["cluster"] for row in expected]


def test_a_workers_warning_reaches_the_user(cli, tmp_path, dask):
    (tmp_path / "in").mkdir()
    write_lines(tmp_path / "in" / "a.txt", 100)
    (tmp_path / "in" / "b.pdf").write_text("%PDF-")
    assert "Left out of the corpus" in cli("in", *FAST, *dask).err


def test_the_local_engines_processes_change_nothing(cli, tmp_path, monkeypatch):
    corpus = write_lines(tmp_path / "a.txt", 600)
    predict = "task=predict", f"model={cli(corpus, *FAST).folder}", f"data.path={corpus}", "fast.recheck=0", FAST[-1]
    monkeypatch.setattr(local, "usable_cores", lambda: 1)
    alone = assignments(cli(*predict))
    monkeypatch.setattr(local, "usable_cores", lambda: 2)
    assert assignments(cli(*predict)) == alone
    assert os.getpid() not in set(local.LocalEngine().map_on_each_core(lambda _: os.getpid(), range(4)))


@pytest.fixture
def s3(monkeypatch):
    import s3fs
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    settings = {"ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}", "EC2_METADATA_DISABLED": "true"}
    settings |= {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test", "CONFIG_FILE": os.devnull}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3fs.S3FileSystem.clear_instance_cache()
    store = s3fs.S3FileSystem(use_listings_cache=False)
    store.mkdir("bucket")
    yield store
    s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


def test_corpus_model_and_results_on_s3(cli, tmp_path, s3):
    (tmp_path / "in").mkdir()
    write_lines(tmp_path / "in" / "long.txt", 70)
    (tmp_path / "in" / "packed.txt.gz").write_bytes(gzip.compress("oven Brühe flour\n".encode()))
    s3.put(str(tmp_path / "in"), "bucket/in", recursive=True)
    expected = assignments(cli("in", *FAST))
    cli("s3://bucket/in", *FAST, "output_dir=s3://bucket/run", "report=true", "engine=dask", "engine.workers=2")
    assert s3.cat("bucket/run/assignments.jsonl") == expected
    assert not [name for name in s3.find("bucket/run") if ".domainclust-" in name and "files" not in name]
    predict = "task=predict", "model=s3://bucket/run/model", "data.path=s3://bucket/in/*.txt*", "split=true"
    assert "Choose another output_dir" in cli(*predict, "output_dir=s3://bucket/run", status=1).err
    for assigned_as in ("jsonl", "parquet"):
        cli(*predict, "output_dir=s3://bucket/new", f"assignments={assigned_as}")
    assert s3.glob("bucket/new/assignments*/*") and not s3.exists("bucket/new/assignments.jsonl")
    assert len(assignments(cli(*predict)).splitlines()) == 211 and not (tmp_path / "s3:").exists()
    assert "does not exist" in cli("s3://bucket/absent.txt", status=1).err
    assert "Cannot reach" in cli("nosuch://bucket/a.txt", status=1).err
