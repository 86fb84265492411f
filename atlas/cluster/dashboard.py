"""dask's dashboard, loaded when it is first visited. Loading it takes a second, and most builds are never watched."""

from typing import Any

from tornado import web


def open_when_visited(scheduler: Any) -> None:
    scheduler.http_application.add_application(web.Application([(r"/.*", _FirstVisit, {"scheduler": scheduler})]))


class _FirstVisit(web.RequestHandler):
    """Answers any address that the scheduler does not know, once: it puts the dashboard in its own place."""

    def initialize(self, scheduler: Any) -> None:
        self._scheduler = scheduler

    def get(self) -> None:
        from distributed.dashboard.scheduler import connect

        scheduler, routes = self._scheduler, self._scheduler.http_application
        if self.application in routes.applications:
            routes.applications.remove(self.application)
            connect(routes, scheduler.http_server, scheduler)
        self.redirect("/" + self.request.path.lstrip("/\\"))
