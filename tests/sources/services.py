"""Loopback stand-ins for Copernicus, S5P-PAL and AERONET.

They are reconstructions: the catalogue follows recorded replies for Sentinel-1 and Sentinel-2,
and the rest follows documentation.
"""

import hashlib
import json
import re
import threading
import uuid
from collections import defaultdict, deque
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.sources.web import clock

CREDENTIALS = {"CDSE_USERNAME": "user@example.org", "CDSE_PASSWORD": "s3cret pass&word"}
HTML = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"
_ROUTES = {
    "token": r"/token",
    "catalogue": r"/odata/v1/Products",
    "download": r"/odata/v1/Products\((.*)\)/\$value",
    "official": r"/pal/collections/L2__AER_OT/items",
    "aeronet": r"/aeronet/(.*)",
    "file": r"/files/(.*)",
    "store": r"(/(?:eodata|meeo-s5p).*)",
}


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None
    """Hang up after this many bytes."""
    stall: bool = False
    """Fall silent there instead."""


@dataclass
class Request:
    route: str
    argument: str
    values: dict
    headers: dict
    target: str = ""
    """The path and the query, as they were sent."""
    sent_bytes: int = 0


def as_json(content, status=200):
    return Reply(json.dumps(content).encode(), status)


class Services:
    def __init__(self):
        self.entries, self.contents, self.files = [], {}, {}
        self.aeronet = lambda request: b"AERONET Data Download (Version 3 Direct Sun)\n"
        self.store = None
        """The S3 server to which requests for objects are passed on."""
        self.requests, self.tokens, self.renewals = [], {}, {}
        self.page_size, self.token_life_s, self.most_downloads_at_once = 3, 600, 0
        self._faults, self._downloads = defaultdict(deque), 0
        self._lock, self._closing = threading.Lock(), threading.Event()

    @contextmanager
    def running(self):
        with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
            server.services, self.url = self, f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            try:
                yield self
            finally:
                self._closing.set()
                server.shutdown()

    def source(self, **keys):
        """Return a `source` section in which every service is this one."""
        return {
            "kind": "cdse",
            "path": None,
            "catalogue_url": f"{self.url}/odata/v1",
            "download_url": f"{self.url}/odata/v1",
            "token_url": f"{self.url}/token",
            "s3_url": self.url,
            "aeronet_url": f"{self.url}/aeronet",
            "official_url": f"{self.url}/pal",
            **keys,
        }

    def offer(self, name, content=b"", **overrides):
        """List a product, and return its entry."""
        start = ProductName.parse(name).start
        md5 = hashlib.md5(content).hexdigest()
        entry = {
            "Id": str(uuid.UUID(int=len(self.contents))),
            "Name": name,
            "ContentLength": len(content),
            "Online": True,
            "ContentDate": {"Start": f"{start:%Y-%m-%dT%H:%M:%S}.000000Z"},
            "Checksum": [
                {"Algorithm": "BLAKE3", "Value": "0" * 64},
                {"Algorithm": "MD5", "Value": md5},
            ],
            "GeoFootprint": None,
            **overrides,
        }
        self.entries.append((ProductName.parse(name), entry))
        self.contents[entry["Id"]] = content
        return entry

    def offer_folder(self, folder):
        for path in sorted(folder.rglob("S5P_*.nc")):
            self.offer(path.name, path.read_bytes())

    def fail(self, route, *faults):
        """Queue faults: each is a reply, a function that alters the right one, or None."""
        self._faults[route].extend(faults)

    def seen(self, route):
        return [request for request in self.requests if request.route == route]

    @property
    def grants(self):
        return [request.values["grant_type"] for request in self.seen("token")]

    @contextmanager
    def answer(self, request):
        with self._lock:
            self.requests.append(request)
            reply = getattr(self, f"_{request.route}")(request)
            if fault := self._faults[request.route] and self._faults[request.route].popleft():
                reply = fault if isinstance(fault, Reply) else fault(reply)
            request.sent_bytes = len(reply.body[: reply.cut_at])
            self._downloads += request.route == "download"
            self.most_downloads_at_once = max(self.most_downloads_at_once, self._downloads)
        try:
            yield reply
        finally:
            with self._lock:
                self._downloads -= request.route == "download"

    def _token(self, request):
        form, now_s = request.values, clock.now_s()
        if form["grant_type"] == "password":
            if (form["username"], form["password"]) != tuple(CREDENTIALS.values()):
                return as_json({"error_description": f"Invalid: {form['password']}"}, 401)
            session_end_s = now_s + 3600
        elif (session_end_s := self.renewals.get(form["refresh_token"], 0)) < now_s:
            return as_json({"error_description": "Session not active"}, 400)
        access, refresh = (f"{kind}-token-{uuid.uuid4()}" for kind in ("access", "refresh"))
        self.tokens[access], self.renewals[refresh] = now_s + self.token_life_s, session_end_s
        lives = {"expires_in": self.token_life_s, "refresh_expires_in": 3600}
        return as_json({"access_token": access, "refresh_token": refresh, **lives})

    def _catalogue(self, request):
        query = request.values
        clauses = re.fullmatch(
            r"Collection/Name eq 'SENTINEL-5P' and Attributes/OData.CSC.StringAttribute/any\(att:"
            r"att/Name eq 'productType' and att/OData.CSC.StringAttribute/Value eq '(\w{10})'\)"
            r" and ContentDate/Start ge (\S+)Z and ContentDate/Start lt (\S+)Z",
            query["$filter"],
        )
        if not clauses or query.get("$orderby") != "ContentDate/Start asc":
            return Reply(status=400)
        start, end = map(datetime.fromisoformat, clauses.groups()[1:])
        found = [
            entry
            for name, entry in sorted(self.entries, key=lambda pair: pair[0].start)
            if name.product == clauses[1] and start <= name.start < end
        ]
        first = int(query.get("$skip", 0))
        page = {"@odata.count": len(found), "value": found[first : first + self.page_size]}
        if (following := first + self.page_size) < len(found):
            link = urlencode(query | {"$skip": following})
            page["@odata.nextLink"] = f"{self.url}/odata/v1/Products?{link}"
        return as_json(page)

    def _download(self, request):
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self.tokens.get(token, 0) < clock.now_s():
            return Reply(status=401)
        return _serve(self.contents.get(request.argument), request)

    def _file(self, request):
        return _serve(self.files.get(request.argument), request)

    def _store(self, request):
        status, headers, body = self.store.get(request.target, request.headers)
        return Reply(
            body,
            status,
            {k: headers[k] for k in ("ETag", "Content-Range", "Content-Encoding") if k in headers},
        )

    def _aeronet(self, request):
        return Reply(self.aeronet(request))

    def _official(self, request):
        start, end = (datetime.fromisoformat(t[:-1]) for t in request.values["datetime"].split("/"))
        items = [
            {
                "id": str(name),
                "properties": {"hash": f"md5:{hashlib.md5(content).hexdigest()}"},
                "assets": {"download": {"href": f"/files/{file_name}"}},
            }
            for file_name, content in self.files.items()
            if (name := ProductName.parse(file_name))
            and name.product == Product.AOT
            and start <= name.start <= end
        ]
        first = int(request.values.get("offset", 0))
        link = {"rel": "next", "href": f"?{urlencode(request.values | {'offset': first + 1})}"}
        return as_json(
            {"features": items[first : first + 1], "links": [link] * (first + 1 < len(items))}
        )


def _serve(content, request):
    if content is None:
        return Reply(status=404)
    tag = {"ETag": f'"{hashlib.md5(content).hexdigest()}"'} if request.route == "file" else {}
    if "Range" not in request.headers:
        return Reply(content, headers=tag)
    first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers["Range"]).groups()
    first, last = int(first), min(int(last or len(content)), len(content) - 1)
    span = f"bytes {first}-{last}/{len(content)}"
    return Reply(content[first : last + 1], 206, {"Content-Range": span, **tag})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._respond(urlsplit(self.path).query)

    def do_POST(self):
        self._respond(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def _respond(self, query):
        path, services = urlsplit(self.path).path, self.server.services
        route, match = next((r, m) for r, p in _ROUTES.items() if (m := re.fullmatch(p, path)))
        request = Request(
            route, "".join(match.groups()), dict(parse_qsl(query)), dict(self.headers), self.path
        )
        with services.answer(request) as reply, suppress(ConnectionError):
            self.send_response(reply.status)
            length = {} if route == "aeronet" else {"Content-Length": len(reply.body)}
            for name, value in (length | reply.headers).items():
                self.send_header(name, value)
            self.end_headers()
            body = reply.body[: reply.cut_at]
            self.wfile.write(body[:-1])
            if reply.stall:
                services._closing.wait(1)
        # The last byte follows the count of connections, so that the next cannot overlap it.
        with suppress(ConnectionError):
            self.wfile.write(body[-1:])

    def log_message(self, *arguments):
        pass
