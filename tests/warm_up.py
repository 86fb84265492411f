"""Fill numba's cache on two cores at once, so that the tests' processes need not each compile the kernels."""

import tempfile
import warnings
from multiprocessing import Process

import numpy as np

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas.core.timeaxis import REAL_CALENDAR
from windatlas.science import calibration
from windatlas.science.refined import PairTimes, fit_refined
from windatlas.science.uncertainty import mean_margins
from windatlas.science.warm_up import warm_up


def build():
    with tempfile.TemporaryDirectory() as folder:
        record = {"url": records.save(records.wind(), f"{folder}/a.nc")}
        windatlas.build({"name": "a", "output": folder, "source": record, "reference": record}, QuickExecutor())


def fit_and_resample():
    winds = np.random.default_rng(0).uniform(1, 20, (4, 1, 1000))
    seconds = 21_600 * np.arange(1000)
    fit = fit_refined(*winds, PairTimes(seconds, REAL_CALENDAR))
    calibration.apply(fit, winds[0], winds[1], seconds, REAL_CALENDAR)
    mean_margins(winds[0, :, :20])
    warm_up()  # takes over the kernels that the build has not come to yet


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    other = Process(target=fit_and_resample)
    other.start()
    build()
    other.join()
