"""The Climate Data Store (CDS) through ECMWF's client: its queue, retries, and what each refusal means."""

import os
import tempfile
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import urlsplit

import requests
from ecmwf.datastores import Client, Results
from ecmwf.datastores.processing import LinkError, ProcessingFailedError
from requests.adapters import HTTPAdapter

from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.core.progress import Progress
from windatlas.core.wording import plural
from windatlas.pipeline.download_orders import LONGEST_MONTH, DayRange, DownloadCache, Order
from windatlas.sources.era5 import HOW_TO_SET, LICENCE_PAGE, find_key, rc_entries, rc_file
from windatlas.sources.formats.opening import is_gridded_format
from windatlas.storage import network
from windatlas.storage.failures import retry_after

Answer = TypeVar("Answer")

_ADDRESS = "https://cds.climate.copernicus.eu/api"
_DATASET = "reanalysis-era5-single-levels"
_ATTEMPTS = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 120.0  # seconds; it doubles
_LONGEST_RETRY_AFTER = 3600.0
_TIMEOUT = 60
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_GO_ON = "Run the same command again later; it goes on where it stopped."


_MOST_QUEUED = 3  # the CDS rejects what a user queues beyond a few
_MOST_LOSSES = 3  # of one request's jobs
_FIRST_POLL, _LONGEST_POLL = 0.5, 60.0  # seconds; it doubles while nothing arrives
_MOST_REJECTIONS = 60  # in a row, with no job of ours in the queue: nearly an hour
_SECONDS_BETWEEN_NOTES = 600
_JOBS_PAGE = "https://cds.climate.copernicus.eu/requests"


class QueueFullError(AtlasError):
    """The CDS takes no more of this user's requests for now."""


class JobLostError(AtlasError):
    """A job failed, was dismissed or has expired. Asking again may help."""


class _BadDownloadError(Exception):
    """A download is not the file that was announced."""


class _RoutedAdapter(HTTPAdapter):
    """Sends each request the way that `network` finds for it."""

    def send(self, request: requests.PreparedRequest, *arguments: Any, **options: Any) -> requests.Response:
        proxy = network.proxy_for(request.url or "")
        options["proxies"] = {"all": proxy.url_with_login} if proxy else {}
        return super().send(request, *arguments, **options)

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        if host["scheme"] == "https":
            pool["ssl_context"] = network.tls_context()
        return host, pool


class _Session(requests.Session):
    """A session that sends the key only to the CDS. ECMWF's client would send it along every link and redirect."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._origin = _origin(address)
        self.trust_env = False
        for scheme in ("http://", "https://"):
            self.mount(scheme, _RoutedAdapter())

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        if _origin(request.url or "") != self._origin:
            request.headers.pop("PRIVATE-TOKEN", None)
        return super().send(request, **options)


class CdsClient:
    """ECMWF's client, with retries, and with errors that say what each refusal means."""

    def __init__(self, progress: Progress, attempts: int = _ATTEMPTS) -> None:
        self._key, self._address = find_key(), _find_address()
        self._progress, self._attempts = progress, attempts
        self._session = _Session(self._address)
        with warnings.catch_warnings(action="ignore"):  # it asks for the news of the day, and warns if there is none
            # Its own retries ignore Retry-After and last for hours, and its log holds every answer.
            self._client = Client(
                url=self._address,
                key=self._key,
                session=self._session,
                timeout=_TIMEOUT,
                maximum_tries=1,
                log_callback=lambda *_, **__: None,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def days_a_request(self, order: Order) -> int:
        """Ask how many days the cost limit allows in one request. The cost is in proportion to the days."""
        january = DayRange(date(order.days[0].year, 1, 1), date(order.days[0].year, 1, LONGEST_MONTH))

        def share_of_limit() -> float:
            answer = self._client.estimate_costs(_DATASET, order.request(january))
            return float(answer["cost"]) / float(answer["limit"])

        share = self._call(share_of_limit)
        if share > LONGEST_MONTH:
            raise InputError(
                "Even one day of this area is more than the Climate Data Store (CDS) allows in a request. Choose "
                'smaller grid.bounds, or product = "era5".'
            )
        return int(LONGEST_MONTH / max(share, 1 / 12) + 1e-9)

    def submit(self, request: dict[str, Any]) -> str:
        """Put a request in the queue, and return its job's id."""
        return self._call(lambda: self._client.submit(_DATASET, request).request_id)

    def collect(self, job: str, target: Path) -> bool:
        """Download the job's answer if it is ready, and return whether it was."""
        return self._call(partial(self._collect, job, target), is_about_job=True)

    def _collect(self, job: str, target: Path) -> bool:
        remote = self._client.get_remote(job)
        if not remote.results_ready:
            return False
        self._save(remote.get_results(), target)
        return True

    def _save(self, results: Results, target: Path) -> None:
        with self._session.get(results.location, stream=True, timeout=_TIMEOUT) as response:
            # This says nothing of the key. A 407 comes from a proxy.
            if not response.ok and response.status_code not in (*_PASSING_STATUSES, 407):
                raise JobLostError(f"its file cannot be downloaded (HTTP {response.status_code})")
            response.raise_for_status()
            with target.open("wb") as file:
                file.writelines(response.iter_content(2**20))
        if (size := target.stat().st_size) != results.content_length:
            raise _BadDownloadError(f"{size:,} bytes came of a file of {results.content_length:,}")
        with target.open("rb") as file:
            if not is_gridded_format(file.read(8)):
                raise _BadDownloadError("the file that came is neither NetCDF nor a zip file")

    def _call(self, action: Callable[[], Answer], is_about_job: bool = False) -> Answer:
        """Call `action`, and retry passing faults. No error is chained to the client's, which may quote the key."""
        for attempt in range(1, self._attempts + 1):
            pause = min(_FIRST_PAUSE * 2 ** (attempt - 1), _LONGEST_PAUSE)
            try:
                return action()
            except requests.HTTPError as error:
                response = error.response
                assert response is not None
                self._raise_if_blocked(error)
                if response.status_code not in _PASSING_STATUSES:
                    raise self._refusal(response.status_code, _reason(response), is_about_job) from None
                cause, pause = f"HTTP {response.status_code}", max(pause, retry_after(response.headers))
            except ProcessingFailedError as error:
                raise self._refusal(400, str(error), is_about_job) from None
            except (requests.JSONDecodeError, LinkError, KeyError):
                cause = "its answer is not that of the CDS's API"
            except (requests.RequestException, _BadDownloadError) as error:
                self._raise_if_blocked(error)
                cause = (network.blockage(error) or self._without_key(str(error))).rstrip(".")
            if attempt == self._attempts or pause > _LONGEST_RETRY_AFTER:
                break
            self._progress.note(f"The CDS did not serve a request ({cause}). Trying again in {pause:.0f} s.")
            time.sleep(pause)
        raise AtlasError(f"The CDS at {self._address} does not serve requests ({cause}). {_GO_ON}")

    def _raise_if_blocked(self, error: Exception) -> None:
        if network.is_lasting(error):
            raise AccessError(f"Cannot reach the CDS at {self._address}: {network.blockage(error)}") from None

    def _refusal(self, status: int, reason: str, is_about_job: bool) -> AtlasError:
        reason = " ".join(self._without_key(reason).split()).rstrip(".")
        if "licence" in reason.lower():
            return AccessError(
                "Your CDS account has not accepted the licence of ERA5. Accept it, and run the same command again. "
                f"It is under Download at {LICENCE_PAGE}"
            )
        if "queued requests" in reason.lower():
            return QueueFullError(reason)
        if is_about_job and status != 401:  # also a job that was asked for with another account's key
            return JobLostError(reason)
        if "cost limit" in reason.lower():
            return InputError(f'The CDS finds a request too large ({reason}). Try later, or use product = "era5".')
        if status in (401, 403):
            return AccessError(f"The CDS at {self._address} refuses the key ({reason}). {HOW_TO_SET}")
        return InputError(
            f"The CDS at {self._address} refuses a request ({reason}). If CDSAPI_URL or the line `url:` in "
            f"{rc_file()} names another service, set it to {_ADDRESS}."
        )

    def _without_key(self, text: str) -> str:
        return text.replace(self._key, "<key>")


def _find_address() -> str:
    """Find the CDS's address. It never comes from the settings, so that those cannot send the key elsewhere."""
    address = (os.environ.get("CDSAPI_URL", "").strip() or rc_entries().get("url") or _ADDRESS).rstrip("/")
    if not address.startswith(("https://", "http://")) or address.endswith("/api/v2"):
        raise AccessError(
            f"CDSAPI_URL or the line `url:` in {rc_file()} is not an address of the current Climate Data Store. Set it "
            f"to {_ADDRESS}."
        )
    return address


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _reason(response: requests.Response) -> str:
    with suppress(ValueError, TypeError):
        problem = response.json()
        if texts := [str(problem[key]) for key in ("title", "detail", "traceback") if key in problem]:
            return ": ".join(texts)
    return f"HTTP {response.status_code}"


class CdsQueue:
    """Sees requests through the CDS's queue, a few at a time."""

    def __init__(self, service: CdsClient, downloads: DownloadCache, progress: Progress) -> None:
        self._service, self._downloads, self._progress = service, downloads, progress
        self._waiting = deque[DayRange]()
        self._jobs: dict[DayRange, str] = {}
        self._room = _MOST_QUEUED
        self._losses = Counter[DayRange]()
        self._rejections = 0

    def run(self, parts: list[DayRange]) -> None:
        """Download all `parts`, picking up the jobs that an earlier run left."""
        self._jobs = {part: job for part in parts if (job := self._downloads.job(part))}
        self._waiting.extend(part for part in parts if part not in self._jobs)
        self._progress.note(
            f"The {self._downloads.order.role} takes {plural(len(parts), 'request')} to the CDS, whose queue may take "
            "hours. You can stop, and the same command goes on from there."
        )
        if self._jobs:
            self._progress.note(f"Picking up {plural(len(self._jobs), 'job')} of an earlier run.")

        pause, waited = _FIRST_POLL, 0.0
        with self._progress.stage(f"Downloading the {self._downloads.order.role}", len(parts), 0) as advance:
            while self._waiting or self._jobs:
                self._submit()
                arrived = [part for part in list(self._jobs) if self._collect(part)]
                for _ in arrived:
                    advance()
                if arrived:
                    pause, waited = _FIRST_POLL, 0.0
                    continue
                if waited >= _SECONDS_BETWEEN_NOTES:
                    self._progress.note(f"Still waiting for the CDS. {_JOBS_PAGE} shows your jobs.")
                    waited = 0.0
                time.sleep(pause)
                pause, waited = min(2 * pause, _LONGEST_POLL), waited + pause

    def _submit(self) -> None:
        while self._waiting and len(self._jobs) < self._room:
            part = self._waiting.popleft()
            try:
                self._jobs[part] = self._service.submit(self._downloads.order.request(part))
            except QueueFullError:
                self._back_off(part)
                return
            self._downloads.remember_job(part, self._jobs[part])

    def _collect(self, part: DayRange) -> bool:
        """Store the part's answer if it is ready, and return whether it is downloaded now."""
        try:
            with tempfile.TemporaryDirectory() as folder:
                answer = Path(folder) / "answer"
                if not self._service.collect(self._jobs[part], answer):
                    return False
                self._downloads.put(part, answer)
        except QueueFullError:
            self._forget(part)
            self._back_off(part)
            return False
        except JobLostError as error:
            self._forget(part)
            self._ask_again(part, error)
            return False
        self._forget(part)
        self._room, self._rejections = min(self._room + 1, _MOST_QUEUED), 0
        return True

    def _forget(self, part: DayRange) -> None:
        del self._jobs[part]
        self._downloads.forget_job(part)

    def _back_off(self, part: DayRange) -> None:
        self._waiting.appendleft(part)
        self._room = max(len(self._jobs), 1)
        if self._jobs:
            return
        self._rejections += 1
        if self._rejections == 1:
            self._progress.note("Your queue at the CDS is full. Waiting for room, for up to an hour.")
        if self._rejections >= _MOST_REJECTIONS:
            raise AtlasError(
                "Your queue at the Climate Data Store (CDS) stays full. Let your other jobs finish, or delete them at "
                f"{_JOBS_PAGE}. {_GO_ON}"
            )

    def _ask_again(self, part: DayRange, error: JobLostError) -> None:
        self._losses[part] += 1
        if self._losses[part] >= _MOST_LOSSES:
            raise AtlasError(f"The CDS gave no answer for {part} in {_MOST_LOSSES} jobs ({error}). {_GO_ON}")
        self._progress.note(f"The job for {part} gave no answer ({error}), so it is asked for again.")
        self._waiting.appendleft(part)
