"""Serves the page and what it asks for. It only answers, so a stalled page holds up no other."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from kfgp_ros.viewer.board import Posted
from kfgp_ros.viewer.document import document
from kfgp_ros.viewer.guard import Guard

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    """In a thread of its own, until it is closed."""

    def __init__(self, listener: socket.socket, host: str, posted: Callable[[], Posted]) -> None:
        self._posted, self._guard = posted, Guard(host, listener.getsockname()[0])
        self._page = document().encode()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="server", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    def close(self) -> None:
        """At once: a stalled page would never take its last bytes."""
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    async def _start(self, listener: socket.socket) -> None:
        # aiohttp would log a traceback for each browser that tries https first.
        logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)  # and of each page open at the end
        runner = web.ServerRunner(web.Server(self._answer, access_log=None))
        await runner.setup()
        await web.SockSite(runner, listener).start()

    async def _answer(self, request: Any) -> web.Response:
        if refusal := self._guard.refusal(request.headers):
            return web.Response(status=403, text=refusal, headers=_HEADERS)
        if request.method not in ("GET", "HEAD"):
            headers = {**_HEADERS, "Allow": "GET, HEAD"}
            return web.Response(status=405, text="The viewer only shows.", headers=headers)
        if found := self._content(request.path):
            return web.Response(body=found[0], content_type=found[1], headers=_HEADERS)
        return web.Response(status=404, text="There is no such page.", headers=_HEADERS)

    def _content(self, path: str) -> tuple[bytes, str] | None:
        """All of it is in memory, so no path can lead to a file."""
        posted = self._posted()
        if path == "/":
            return self._page, "text/html"
        if path == "/news":
            return posted.news, "application/json"
        packs = {f"/maps/{each.number}": each.content for each in posted.maps}
        packs["/tracks"] = posted.tracks
        if posted.maps:
            packs["/maps/latest"] = posted.maps[-1].content
        return (packs[path], "application/octet-stream") if path in packs else None


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError)
