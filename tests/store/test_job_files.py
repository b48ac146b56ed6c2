import errno
import math
import zipfile
from dataclasses import dataclass, field

import numpy as np
import pytest
import xarray
import zarr

from failfast import FailfastError, StoreError
from failfast.core._arrays import Floats, Ints
from failfast.core._hashing import content_hash
from failfast.store import _job_files
from failfast.store._format import FORMAT, DamagedError
from failfast.store._job_files import read_job_file, read_provenance, write_job_file


@dataclass(frozen=True)
class Inner:
    numbers: Floats
    label: str | None = None


@dataclass(frozen=True)
class Outer:
    huge: int
    limits: tuple[float, ...]
    pair: tuple[int, Inner]
    table: Ints
    named: dict[str, tuple[Inner, ...]] = field(default_factory=dict)


VALUE = Outer(
    huge=3**200,
    limits=(math.inf, -math.inf, math.nan, 5e-324, 0.1),
    pair=(-1, Inner(np.array([-np.inf, 0.5]), "é <b>")),
    table=np.arange(6000, dtype=np.longlong).reshape(2, 3000).T,
    named={"none": (), "one": (Inner(np.zeros((0, 4))),)},
)


@pytest.fixture
def shard(tmp_path):
    write_job_file(tmp_path / "shard.zip", VALUE, {"seed": 7})
    return tmp_path / "shard.zip"


def test_round_trip_keeps_every_value_and_shape(shard):
    again = read_job_file(shard, Outer)
    assert content_hash(again) == content_hash(VALUE)
    assert again.huge == 3**200
    assert again.named["one"][0].numbers.shape == (0, 4)
    assert read_provenance(shard)["seed"] == 7


def test_a_shard_is_a_zarr_group_that_xarray_opens(shard):
    with zarr.storage.ZipStore(shard, mode="r") as store:
        data = xarray.open_zarr(store, consolidated=False)
        assert data["int64"].values.tolist() == VALUE.table.ravel().tolist()


def test_every_truncation_is_refused_by_name(shard):
    whole = shard.read_bytes()
    for length in range(0, len(whole), 97):
        shard.write_bytes(whole[:length])
        with pytest.raises(DamagedError, match=r"shard\.zip is damaged"):
            read_job_file(shard, Outer)


def test_a_flipped_bit_never_changes_what_is_read(shard):
    whole, refused = shard.read_bytes(), 0
    for position in np.random.default_rng(1).integers(len(whole), size=150):
        damaged = bytearray(whole)
        damaged[position] ^= 4
        shard.write_bytes(damaged)
        try:
            assert content_hash(read_job_file(shard, Outer)) == content_hash(VALUE)
        except StoreError:
            refused += 1
    assert refused > 100


def test_a_missing_chunk_is_not_read_as_zeros(shard, tmp_path):
    with zipfile.ZipFile(shard) as old, zipfile.ZipFile(tmp_path / "holed.zip", "w") as new:
        for name in set(old.namelist()) - {"int64/c/0"}:
            new.writestr(name, old.read(name))
    with pytest.raises(DamagedError, match="checksum"):
        read_job_file(tmp_path / "holed.zip", Outer)


def test_a_newer_format_is_refused_but_not_called_damaged(tmp_path):
    write_job_file(tmp_path / "new.zip", VALUE, {"failfast_format": FORMAT + 1})
    with pytest.raises(StoreError, match=r"new\.zip has format .* upgrade") as caught:
        read_job_file(tmp_path / "new.zip", Outer)
    assert not isinstance(caught.value, DamagedError)


def test_a_failed_write_names_the_file_and_keeps_the_old_one(shard, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_job_files, "write_arrays", full)
    with pytest.raises(FailfastError, match=r"cannot write .*shard\.zip: No space left"):
        write_job_file(shard, Inner(np.ones(3)), {})
    assert list(shard.parent.iterdir()) == [shard]
    assert read_job_file(shard, Outer).huge == VALUE.huge
