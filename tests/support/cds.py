"""A stand-in for the request queue of the Climate Data Store, on loopback."""

import io
import json
import threading
import zipfile
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import xarray as xr

KEY = "0000-dummy-cds-key"
_PROCESS = "/api/retrieve/v1/processes/reanalysis-era5-single-levels"
_JOBS = "/api/retrieve/v1/jobs/"
_QUEUE_FULL = "Number queued requests for this dataset is temporarily limited."
# By its name in a request: a variable's name in the files, its units and a synthetic value.
_VARIABLES = {
    "10m_u_component_of_wind": ("u10", "m s**-1", 3),
    "10m_v_component_of_wind": ("v10", "m s**-1", 4),
    "100m_u_component_of_wind": ("u100", "m s**-1", 6),
    "100m_v_component_of_wind": ("v100", "m s**-1", 8),
    "10m_wind_gust_since_previous_post_processing": ("fg10", "m s**-1", 12),
    "2m_temperature": ("t2m", "K", 283),
    "surface_pressure": ("sp", "Pa", 101_000),
    "mean_sea_level_pressure": ("msl", "Pa", 101_000),
    "sea_surface_temperature": ("sst", "K", 284),
    "significant_height_of_combined_wind_waves_and_swell": ("swh", "m", 2.5),
    "significant_height_of_wind_waves": ("shww", "m", 2),
    "significant_height_of_total_swell": ("shts", "m", 1.5),
    "mean_wave_direction": ("mwd", "Degree true", 270),
    "mean_direction_of_wind_waves": ("mdww", "degrees", 260),
    "mean_direction_of_total_swell": ("mdts", "degrees", 300),
    "mean_wave_period": ("mwp", "s", 7),
    "peak_wave_period": ("pp1d", "s", 8),
    "mean_period_of_wind_waves": ("mpww", "s", 5),
    "mean_period_of_total_swell": ("mpts", "s", 9),
}


@dataclass
class Job:
    request: dict
    status: str
    answer: bytes = b""


class Cds:
    """A job is done when it is first asked after. `real` has winds, which nodes outside it take from the nearest."""

    def __init__(self):
        self.real = None
        self.limit = 121_000
        self.has_licence = True
        self.fates = []  # of the next jobs, in place of "successful"
        self.failures = []  # (end of a path, status, headers): each answers one request
        self.short_files = 0
        self.jobs = {}
        self.most_queued = 0
        self.keys_at_files = set()
        self._uncollected = set()
        self._servers = [ThreadingHTTPServer(("127.0.0.1", 0), _Handler) for _ in range(2)]
        for server in self._servers:
            server.cds = self
            threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        self.origin, self.files_origin = (f"http://127.0.0.1:{server.server_port}" for server in self._servers)

    def close(self):
        for server in self._servers:
            server.shutdown()
            server.server_close()

    @property
    def asked(self):
        """The first and last day of each job."""
        hours = [_hours(job.request) for job in self.jobs.values()]
        return [(f"{times[0]:%F}", f"{times[-1]:%F}") for times in hours]

    def answer(self, path, key, request):
        for failure in self.failures:
            if path.endswith(failure[0]):
                self.failures.remove(failure)
                return failure[1], {"title": "not now"}, failure[2]
        if path.startswith("/files/"):
            self.keys_at_files.add(key)
            return self._file(path.removeprefix("/files/"))
        if path == "/api/catalogue/v1/messages":
            return 200, {"messages": []}, {}
        if key != KEY:
            return 401, {"title": "Authentication failed", "detail": f"{key} is no valid token"}, {}
        if path == _PROCESS:
            return 200, {"id": "reanalysis-era5-single-levels"}, {}
        if path == f"{_PROCESS}/costing":
            return 200, {"id": "size", "cost": _cost(request), "limit": self.limit}, {}
        if path == f"{_PROCESS}/execution":
            return self._submit(request)
        name, _, results = path.removeprefix(_JOBS).partition("/")
        if name not in self.jobs:
            return 404, {"title": "job not found"}, {}
        return self._results(name) if results else (200, self._state(name), {})

    def _submit(self, request):
        if not self.has_licence:
            return 403, {"title": "required licences not accepted", "detail": "please visit the dataset's page"}, {}
        if _cost(request) > self.limit:
            return 403, {"title": "cost limits exceeded"}, {}
        name = f"job-{len(self.jobs)}"
        self.jobs[name] = Job(request, self.fates.pop(0) if self.fates else "successful")
        self._uncollected.add(name)
        self.most_queued = max(self.most_queued, len(self._uncollected))
        return 201, self._state(name) | {"status": "accepted"}, {}

    def _state(self, name):
        status = self.jobs[name].status
        links = [{"rel": rel, "href": f"{self.origin}{_JOBS}{name}"} for rel in ("self", "monitor")]
        return {"jobID": name, "status": "successful" if status == "expired" else status, "links": links}

    def _results(self, name):
        job = self.jobs[name]
        self._uncollected.discard(name)
        if job.status == "expired":
            return 404, {"title": "results expired"}, {}
        if job.status != "successful":
            reason = _QUEUE_FULL if job.status == "rejected" else "MARS has no tape"
            return 400, {"title": f"The job has {job.status}", "traceback": reason}, {}
        job.answer = job.answer or _packed(job.request, self.real)
        asset = {"href": f"{self.files_origin}/files/{name}", "file:size": len(job.answer)}
        return 200, {"asset": {"value": asset}}, {}

    def _file(self, name):
        if self.short_files:
            self.short_files -= 1
            return 200, self.jobs[name].answer[:-100], {}
        return 200, self.jobs[name].answer, {}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        path, key = urlsplit(self.path).path, self.headers.get("PRIVATE-TOKEN")
        status, body, headers = self.server.cds.answer(path, key, sent.get("inputs"))
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def _hours(request):
    (year,) = request["year"]
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    months, days = (list(map(int, request[key])) for key in ("month", "day"))
    of_day = [int(time[:2]) for time in request["time"]]
    return hours[hours.month.isin(months) & hours.day.isin(days) & hours.hour.isin(of_day)]


def _cost(request):
    return 6 * len(request["variable"]) * len(_hours(request))


def _packed(request, real):
    """As from the CDS: one NetCDF file, or a zip file if gusts, which are maxima, come with instants."""
    variables = [_VARIABLES[name] for name in request["variable"]]
    north, west, south, east = request["area"]
    step = 0.5 if variables[0][0] == "swh" else 0.25
    places = {
        "latitude": np.arange(north, south - step / 2, -step),
        "longitude": np.arange(west, east + step / 2, step),
    }
    hours = _hours(request)
    whole = xr.Dataset(coords={"valid_time": hours, **places, "number": 0})
    for name, units, value in variables:
        values = np.full((len(hours), *map(len, places.values())), value, np.float32)
        if real is not None and name in real:
            values = real[name].sel(time=hours).sel(places, method="nearest").values
        whole[name] = (("valid_time", *places), values, {"units": units, "standard_name": "unknown"})
    whole.coords["expver"] = ("valid_time", np.full(len(hours), "0001"))
    whole.valid_time.encoding = {"units": "seconds since 1970-01-01", "dtype": "int64"}
    if "fg10" not in whole:
        return bytes(whole.to_netcdf(engine="h5netcdf"))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        for kind, part in (("instant", whole.drop_vars("fg10")), ("max", whole[["fg10"]])):
            members.writestr(f"data_stream-oper_stepType-{kind}.nc", bytes(part.to_netcdf(engine="h5netcdf")))
    return archive.getvalue()
