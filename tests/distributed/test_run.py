import masw_dist
from masw_dist.distributed import outlook, pool, run

STUDY = ["experiment=planning", "space.periods=6", "space.clusters=20..24", "space.m=[20,30]", "search.time_limit=600"]


def test_a_search_moves_to_ray_only_once_its_work_is_worth_it(monkeypatch):
    kinds, record = [], run.record_shards

    def spy(ledger, own, progress):
        kinds.append(type(own).__name__)
        return record(ledger, own, progress)

    monkeypatch.setattr(run, "record_shards", spy)
    monkeypatch.setattr(outlook, "_SHARE", 1e9)  # it estimates each round, however slowly
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)
    monkeypatch.setattr(pool, "RAY_START_SECONDS", 1e6)
    alone = masw_dist.run(*STUDY, out="alone")
    assert set(kinds) == {"_InProcess"}
    kinds.clear()
    monkeypatch.setattr(pool, "RAY_START_SECONDS", 0.01)
    moved = masw_dist.run(*STUDY, out="moved")
    assert (kinds[0], kinds[-1]) == ("_InProcess", "Actors")
    assert moved.sql("FROM designs ORDER BY ALL") == alone.sql("FROM designs ORDER BY ALL")
    assert all(row["proved"] for row in moved.frontier())
