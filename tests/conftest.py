import gc
import os
import shutil
from pathlib import Path

import pytest

gc.set_threshold(50_000)  # Amaranth and the compiler make millions of objects, and few of them are garbage


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """So `make test` is the same check with the databases as without."""
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def unavailable(reason):
    """Skip on a user's machine; in CI, where everything is installed, fail."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder that holds mitdb/, svdb/ and nstdb/."""
    root = Path(os.environ.get("CHEBPVC_DATA") or "data").resolve()
    if not all((root / name).is_dir() for name in ("mitdb", "svdb", "nstdb")):
        unavailable("needs the full databases: run `make data` or set CHEBPVC_DATA")
    return root


@pytest.fixture(scope="session")
def ventricular(data):
    """The same folder, if it holds vfdb/ and cudb/ too."""
    if not all((data / name).is_dir() for name in ("vfdb", "cudb")):
        unavailable("needs vfdb and cudb: run `make data`")
    return data


@pytest.fixture(scope="session")
def osea(data):
    """OSEA's annotations and bxb's counts for them, in a folder beside the databases."""
    folder = data.parent / "osea"
    if not folder.is_dir():
        unavailable("needs OSEA's annotations in osea/, beside the data folder")
    return folder


@pytest.fixture(scope="session")
def tool():
    """Look up a program that a test needs."""
    return lambda name: shutil.which(name) or unavailable(f"needs {name} on PATH")


@pytest.fixture(scope="session")
def ecg():
    """Five real minutes of record 208, as the core takes them."""
    from chebpvc.ecg.excerpt import excerpt
    from chebpvc.ecg.resample import core_samples

    return core_samples(excerpt())


@pytest.fixture(scope="session")
def annotated(data):
    """Look up a record's samples and reference annotations, both at the core's rate."""
    from chebpvc.ecg.annotations import read_annotations
    from chebpvc.ecg.databases import resolve
    from chebpvc.ecg.recording import open_recording
    from chebpvc.ecg.resample import CORE_FS, core_samples

    def read(name):
        (path,) = resolve([name])
        return core_samples(open_recording(path)), read_annotations(path).at_rate(CORE_FS)

    return read


@pytest.fixture(scope="session")
def eventful(ecg):
    """Make 100 s at any rate that lead the core through every status, and past each kind of damage."""
    import numpy as np
    import soxr

    from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE

    def make(rate=CORE_FS, seed=0):
        rng = np.random.default_rng(seed)
        real = soxr.resample(ecg[: 40 * CORE_FS].astype(float), CORE_FS, rate)

        def span(start, stop):
            return slice(round(start * rate), round(stop * rate))

        def waves(seconds, hz, *heights):
            phase = 2 * np.pi * hz * np.arange(round(seconds * rate)) / rate
            harmonics = sum(height * np.sin(n * phase) for n, height in enumerate(heights, 1))
            return harmonics + rng.normal(0, 2, len(phase))

        damaged = real[span(14, 26)].copy()
        for start, seconds in ((1, 0.012), (2, 0.05), (3.5, 1)):
            damaged[span(start, start + seconds)] = NO_SAMPLE
        damaged[6 * rate] += 3000  # a pacing spike
        damaged[7 * rate :] += 1500  # a leap
        damaged[span(9, 9.5)] = 1400  # a dropout that was written as a constant
        pieces = [
            real[span(0, 14)],
            real[14 * rate] + waves(6, 0, 0),  # a pause
            damaged,
            np.where(waves(5, 1, 1000) > 0, 200, 0),  # calibration waves
            3000 + waves(4, 0, 0),  # a noisy rail
            np.repeat([32767, -32767], rate),
            real[span(26, 33)],
            waves(14, rng.uniform(2.7, 3.2), 300, 100),  # tachycardia
            waves(12, rng.uniform(4.5, 5), 250),  # flutter
            np.full(rate // 2, NO_SAMPLE),
            waves(3, 5, 250),
            real[span(0, 20)],
        ]
        return np.rint(np.concatenate(pieces)).astype(np.int16)

    return make


@pytest.fixture(scope="session")
def assert_every_status():
    """A model without a context stage has nothing to learn, and one without the waves no `vf`."""
    from chebpvc.golden.status import STATUSES

    def check(statuses, model=None):
        never = {"learning"} if model and not model.design.context else set()
        never |= {"vf"} if model and not model.design.waves else set()
        assert {STATUSES[code] for code in set(statuses)} == set(STATUSES) - never

    return check
