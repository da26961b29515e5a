"""Serves the page and what it asks for. It only answers, so a stalled page holds up no other."""

import asyncio
import logging
import socket
import threading
from contextlib import suppress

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
_LONGEST_QUIET = 1.0  # seconds, so that a page can tell quiet from a lost connection
_PING_PERIOD = 30.0  # seconds; a page that has walked out of range is then let go


class Server:
    """In a thread of its own, until it is closed."""

    def __init__(self, listener: socket.socket, host: str, posted: Posted) -> None:
        self._posted, self._guard = posted, Guard(host, listener.getsockname()[0])
        self._page, self._change = document().encode(), asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="server", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    def post(self, posted: Posted) -> None:
        is_news, self._posted = posted.news != self._posted.news, posted
        if is_news:
            self._loop.call_soon_threadsafe(self._wake_pages)

    def close(self) -> None:
        """At once: a stalled page would never take its last bytes."""
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    async def _start(self, listener: socket.socket) -> None:
        # aiohttp would log a traceback for each browser that tries https first.
        logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
        answering = web.Server(self._answer, access_log=None)
        self._serving = await self._loop.create_server(answering, sock=listener)

    async def _stop(self) -> None:
        self._serving.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    def _wake_pages(self) -> None:
        self._change.set()
        self._change = asyncio.Event()

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if refusal := self._guard.refusal(request.headers):
            return web.Response(status=403, text=refusal, headers=_HEADERS)
        if request.method not in ("GET", "HEAD"):
            headers = {**_HEADERS, "Allow": "GET, HEAD"}
            return web.Response(status=405, text="The viewer only shows.", headers=headers)
        if request.path == "/next":
            return await self._tell_news(request)
        if found := self._content(request.path):
            return web.Response(body=found[0], content_type=found[1], headers=_HEADERS)
        return web.Response(status=404, text="There is no such page.", headers=_HEADERS)

    async def _tell_news(self, request: web.BaseRequest) -> web.StreamResponse:
        """Any message asks for the next news. Only six plain requests can wait in one browser."""
        line = web.WebSocketResponse(heartbeat=_PING_PERIOD, compress=False, max_msg_size=64)
        told = ""
        with suppress(ConnectionError):
            await line.prepare(request)
            async for _ in line:
                if told == self._posted.news:
                    with suppress(asyncio.TimeoutError):
                        await asyncio.wait_for(self._change.wait(), _LONGEST_QUIET)
                await line.send_str(told := self._posted.news)
        return line

    def _content(self, path: str) -> tuple[bytes, str] | None:
        """All of it is in memory, so no path can lead to a file."""
        posted = self._posted
        if path == "/":
            return self._page, "text/html"
        if path == "/news":
            return posted.news.encode(), "application/json"
        packs = {f"/maps/{each.number}": each.content for each in posted.maps}
        packs["/tracks"] = posted.tracks
        if posted.maps:
            packs["/maps/latest"] = posted.maps[-1].content
        return (packs[path], "application/octet-stream") if path in packs else None


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError)
