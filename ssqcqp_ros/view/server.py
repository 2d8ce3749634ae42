"""A web server for the live view. It has the page and the journal, and changes nothing."""

import asyncio
import ipaddress
import os
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from aiohttp import web

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.view.journal import Journal
from ssqcqp_ros.view.page import page

LOOPBACK = "127.0.0.1"
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@contextmanager
def serving(journal: Journal, title: str, host: str, port: int) -> Iterator[str]:
    """Serve on a thread for the length of a block, and give the address. Port 0 is any free one."""
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(
        _application(journal, title, host), access_log=None, shutdown_timeout=0.5
    )
    thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)
    try:
        loop.run_until_complete(runner.setup())
        try:
            loop.run_until_complete(web.TCPSite(runner, host, port).start())
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else "there is no such address"
            raise InputError(
                f"--web: cannot listen on {host}, port {port} ({cause}); choose another"
            ) from None
        thread.start()
        address, port, *_ = runner.addresses[0]
        yield f"http://{f'[{address}]' if ':' in address else address}:{port}/"
    finally:
        if thread.is_alive():
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
        loop.run_until_complete(runner.cleanup())
        loop.close()


def _application(journal: Journal, title: str, host: str) -> web.Application:
    html = page({"title": title})

    async def whole_page(_: web.Request) -> web.Response:
        return web.Response(text=html, content_type="text/html", headers=_HEADERS)

    async def lines(request: web.Request) -> web.Response:
        return web.Response(text=journal.since(request.query.get("after", "")), headers=_HEADERS)

    @web.middleware
    async def by_local_name(request: web.Request, handler: _Handler) -> web.StreamResponse:
        """Or another site could read the view, by pointing a name of its own at this host."""
        name = request.host.rpartition(":")[0] if request.host[-1:].isdigit() else ""
        if not (_is_local(name) or _is_local(request.host)):
            raise web.HTTPForbidden(text="Open this view as localhost, or give watch a --host.")
        return await handler(request)

    application = web.Application(middlewares=[by_local_name] * _is_local(host))
    application.add_routes([web.get("/", whole_page), web.get("/lines", lines)])
    return application


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
