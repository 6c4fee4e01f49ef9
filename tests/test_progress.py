import logging

from domainclust import progress


def test_one_bar_runs_through_every_block_and_encoder(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "domainclust")
    seen, update = [], progress.tqdm.update
    monkeypatch.setattr(progress.tqdm, "update", lambda bar, step: (update(bar, step), seen.append((bar.n, bar.total))))

    def encode(block):
        with progress.part_of_block(0.5):
            for _ in range(4):
                progress.advance(0.5)
        return block

    assert list(progress.progress_over_rows(map(encode, "ab"), "Encoding", [8, 4])) == ["a", "b"]
    assert sorted(set(seen)) == [(done, 12) for done in (2, 4, 6, 8, 9, 10, 11, 12)] and seen == sorted(seen)
