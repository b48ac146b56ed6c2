import numpy as np
import pytest
import scipy.io
import scipy.sparse

from failfast.core._errors import InputError
from failfast.readers._load import load_system
from failfast.readers._matrix_files import read_matrix
from failfast.system import System

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
ALIST = "7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n{}1 3 5 7\n2 3 6 7\n4 5 6 7\n"
PADDED = "1 0 0\n2 0 0\n1 2 0\n3 0 0\n1 3 0\n2 3 0\n1 2 3\n"
SPARSE = scipy.sparse.coo_array(HAMMING)
WRITERS = {
    "csr.npz": lambda path: scipy.sparse.save_npz(path, SPARSE.tocsr()),
    "coo.npz": lambda path: scipy.sparse.save_npz(path, SPARSE.astype(float)),
    "dense.npz": lambda path: np.savez(path, HAMMING.astype(bool)),
    "dense.npy": lambda path: np.save(path, HAMMING),
    "array.mtx": lambda path: scipy.io.mmwrite(path, HAMMING),
    "real.mtx": lambda path: scipy.io.mmwrite(path, SPARSE.astype(float)),
    "pattern.mtx": lambda path: scipy.io.mmwrite(path, SPARSE, field="pattern"),
    "padded.alist": lambda path: path.write_text(ALIST.format(PADDED)),
    "ragged.alist": lambda path: path.write_text(ALIST.format(PADDED.replace(" 0", ""))),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert np.array_equal(read_matrix(tmp_path / name).to_sparse().toarray(), HAMMING)


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_give_a_matrix_or_one_line(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    good = path.read_bytes()
    rng = np.random.default_rng(5)
    messages = []
    for _ in range(150):
        data = bytearray(good)
        for place in rng.integers(len(good), size=rng.integers(1, 3)):
            pieces = (b"", b"-1", b"9" * 20, b"\n", b"7", b"nan", rng.bytes(1), rng.bytes(1))
            data[place : place + 1] = pieces[rng.integers(len(pieces))]
        path.write_bytes(data[: rng.integers(len(good))] if rng.random() < 0.1 else data)
        try:
            matrix = read_matrix(path)
            assert np.all((matrix.indices >= 0) & (matrix.indices < matrix.rows))
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all(name in message and "\n" not in message for message in messages)


@pytest.mark.parametrize("convert", [np.asarray, scipy.sparse.coo_array])
def test_symmetric_matrix_market(tmp_path, convert):
    matrix = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 0]])
    scipy.io.mmwrite(tmp_path / "s.mtx", convert(matrix), symmetry="symmetric")
    assert np.array_equal(read_matrix(tmp_path / "s.mtx").to_sparse().toarray(), matrix)


@pytest.mark.parametrize("entry", ["1 1 0.5", "1 1 1,0", "1 1 1 7", "1 1.5 1", "1 3 1", "0 1 1"])
def test_matrix_market_entries_are_never_read_in_part(tmp_path, entry):
    path = tmp_path / "h.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate integer general\n2 2 1\n{entry}")
    with pytest.raises(InputError, match=r"h\.mtx"):
        read_matrix(path)


def test_the_dual_gives_the_steane_codes_logical():
    action = System.from_matrices(HAMMING, dual=HAMMING).actions.to_sparse().toarray()
    assert action.shape == (1, 7)
    assert action.sum() % 2 == 1
    assert not (HAMMING @ action.T % 2).any()


@pytest.mark.parametrize(
    ("others", "cause"),
    [
        ({}, "--action"),
        ({"action": [[1] * 7], "dual": HAMMING}, "either"),
        ({"action": [[1] * 6]}, "7 columns"),
        ({"action": [[2] * 7]}, "zeros and ones"),
        ({"dual": np.eye(7)}, "do not commute"),
        ({"dual": [*HAMMING, [1] * 7]}, "no logical qubits"),
    ],
)
def test_refusals(others, cause):
    with pytest.raises(InputError, match=cause):
        System.from_matrices(HAMMING, **others)


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "h.npz", np.array([Trap()], dtype=object))
    with pytest.raises(InputError, match="pickled"):
        read_matrix(tmp_path / "h.npz")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "changes",
    [{"indices": [0, 10**6]}, {"indptr": [0, 9, 0]}, {"shape": [2, 10**12]}, {"format": "lil"}],
)
def test_inconsistent_sparse_arrays_are_refused(tmp_path, changes):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1, 1], "indices": [0, 1]}
    np.savez(tmp_path / "h.npz", **arrays | {"indptr": [0, 1, 2]} | changes)
    with pytest.raises(InputError, match=r"h\.npz"):
        read_matrix(tmp_path / "h.npz")


def test_a_huge_declared_array_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "h.npy").open("wb") as file:
        header = {"descr": "<i8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="above the limit"):
        read_matrix(tmp_path / "h.npy")


def test_an_archive_that_unpacks_too_large_is_refused(tmp_path):
    np.savez_compressed(tmp_path / "h.npz", HAMMING)
    data = bytearray((tmp_path / "h.npz").read_bytes())
    size_field = data.rindex(b"PK\x01\x02") + 24
    data[size_field : size_field + 4] = (4 * 10**9).to_bytes(4, "little")
    (tmp_path / "h.npz").write_bytes(data)
    with pytest.raises(InputError, match="once unpacked"):
        read_matrix(tmp_path / "h.npz")


def test_public_matrices(shared):
    folder = shared / "circuits"
    system = load_system(folder / "hgp400_hx.npz", action=folder / "hgp400_lx.npz")
    assert (system.columns, system.detectors, system.observables) == (400, 192, 16)
