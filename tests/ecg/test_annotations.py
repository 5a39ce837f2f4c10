import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from chebpvc.ecg.annotations import CODES, Annotations, read_annotations, write_annotations
from chebpvc.ecg.errors import InputError


@pytest.mark.parametrize("samples", [[], [0, 5, 2000, 3_000_000_000]])
def test_a_round_trip_under_any_name(tmp_path, samples):
    symbols = list("NVQN")[: len(samples)]
    written = Annotations(np.array(samples, dtype=np.int64), np.array(symbols), 512.414)
    write_annotations(tmp_path / "my ecg.1.pvc", written)
    read = read_annotations(tmp_path / "my ecg.1", "pvc", fs=None if samples else 512.414)
    assert (list(read.sample), list(read.symbol), read.fs) == (samples, symbols, 512.414)


@given(
    marks=st.lists(
        st.tuples(st.integers(1, 1100) | st.integers(1, 10**7), st.sampled_from(list(CODES))), min_size=1
    ),
    fs=st.sampled_from([100.0, 360, 512.414, 2000]),
)
def test_the_bytes_are_those_that_wfdb_writes(tmp_path, marks, fs):
    intervals, symbols = zip(*marks, strict=True)
    write_annotations(tmp_path / "a.ours", Annotations(np.cumsum(intervals), np.array(symbols), fs))
    wfdb.wrann("a", "theirs", np.cumsum(intervals), list(symbols), fs=fs, write_dir=str(tmp_path))
    assert (tmp_path / "a.ours").read_bytes() == (tmp_path / "a.theirs").read_bytes()


@pytest.mark.parametrize("header", ["a.hea", "a.HEA"])
def test_a_file_with_no_rate_takes_its_header_s(tmp_path, header):
    wfdb.wrann("a", "atr", np.array([5]), ["N"], write_dir=str(tmp_path))
    (tmp_path / header).write_text("a 1 128 10\na.dat 16\n")
    assert read_annotations(tmp_path / "a", fs=360).fs == 128


def test_missing_and_damaged_files(tmp_path):
    with pytest.raises(InputError, match="no such annotation file"):
        read_annotations(tmp_path / "a")
    write_annotations(tmp_path / "a.atr", Annotations(np.arange(1, 9), np.full(8, "N"), 360))
    content = (tmp_path / "a.atr").read_bytes()
    for damaged in (content[:-4], content.replace(b"resolution", b"revolution")):
        (tmp_path / "a.atr").write_bytes(damaged)
        with pytest.raises(InputError, match="WFDB annotation file"):
            read_annotations(tmp_path / "a")


@pytest.mark.parametrize("fs", [-360, np.nan, np.inf])
def test_an_impossible_rate_is_refused(tmp_path, fs):
    write_annotations(tmp_path / "ecg.atr", Annotations(np.empty(0, np.int64), np.empty(0, "U1"), 360))
    with pytest.raises(InputError, match="cannot have a sampling rate"):
        read_annotations(tmp_path / "ecg", fs=fs)


@pytest.mark.parametrize("extension", ["", "labels/atr"])
def test_an_odd_extension_is_a_missing_file(tmp_path, extension):
    (tmp_path / "ecg.csv").touch()
    with pytest.raises(InputError, match="no such annotation file"):
        read_annotations(tmp_path / "ecg.csv", extension)
