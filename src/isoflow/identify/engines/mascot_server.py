"""Talking to a Mascot server, without giving away the credentials or searching twice."""

import html
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote, quote_plus, unquote

import httpx

from isoflow.core.errors import IsoflowError
from isoflow.core.files import read_head, whole_file

T = TypeVar("T")

USER_VARIABLE, PASSWORD_VARIABLE = "MASCOT_USER", "MASCOT_PASSWORD"
CONNECT_SECONDS = 30
SILENCE_SECONDS = 300  # while logging in or downloading; a search may be silent in its queue
RETRY_PAUSES = (2, 10, 30)  # seconds
POLL_SECONDS = 5
MAX_REDIRECTS = 5
QUOTED_CHARACTERS = 400
TURNED_AWAY = {HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE}

RESULT_LINK = re.compile(r"master_results(?:_2)?\.pl\?[^\s\"'>]*?file=([\w./%-]+\.(?:dat|msr))")
CONTINUATION = re.compile(r"(?:href|url)=[\"']?([^\s\"'>]*export_dat_2\.pl\?[^\s\"'>]+)", re.I)
ERROR_CODE = re.compile(r"\[M\d{5}\]")
DAT_END = re.compile(rb"\n--\S+--\s*$")
SEE_THE_LOG = (
    "It was not sent again, since it may still be running. If the server's search log shows "
    "it finished, give its .dat file in the samplesheet's 'identifications'."
)


class CutOffError(Exception):
    """A download ended before its file did."""


class MascotServer:
    def __init__(self, client: httpx.Client, timeout: float) -> None:
        self._client, self._timeout = client, timeout
        self._user = os.environ.get(USER_VARIABLE, "")
        self._password = os.environ.get(PASSWORD_VARIABLE, "")

    @classmethod
    @contextmanager
    def session(cls, url: str, timeout: float) -> Iterator[Self]:
        """Log in. `timeout` is the seconds that a search, and then its export, may take."""
        limits = httpx.Timeout(min(SILENCE_SECONDS, timeout), connect=CONNECT_SECONDS)
        with httpx.Client(base_url=cgi_address(url), timeout=limits) as client:
            server = cls(client, timeout)
            server._patiently("logging in", server._log_in)
            yield server

    def search(self, form: Mapping[str, Any], mgf: Path) -> str:
        """Run a search, and give the server's name for its results."""
        page = self._patiently("submitting the search", lambda: self._submit(form, mgf))
        if link := RESULT_LINK.search(page):
            return unquote(link[1])
        remedy = "Check the search's settings against the server's, and that the user may search."
        raise self._error(f"gave no results: {self._quoted(page)}", remedy)

    def fetch(self, result: str, target: Path) -> None:
        self._patiently(f"fetching {result}", lambda: self._export(result, target))

    def _log_in(self) -> None:
        if not (self._user or self._password):
            self._send("GET", "login.pl").close()  # any answer shows that the server is there
            return
        if not (self._user and self._password):
            raise IsoflowError(f"Set both {USER_VARIABLE} and {PASSWORD_VARIABLE}, or neither.")
        form = {"username": self._user, "password": self._password}
        form |= {"action": "login", "savecookie": "1"}
        with closing(self._send("POST", "login.pl", data=form)) as response:
            response.raise_for_status().read()
        has_session = any(cookie.value for cookie in self._client.cookies.jar)
        if not has_session:
            remedy = (
                f"Check {USER_VARIABLE} and {PASSWORD_VARIABLE}, "
                "or unset them if the server's security is off."
            )
            raise self._error(f"refused the login: {self._quoted(response.text)}", remedy)

    def _submit(self, form: Mapping[str, Any], mgf: Path) -> str:
        """The page that streams back. Only failures that show it was not taken are passed on."""
        deadline, page = time.monotonic() + self._timeout, ""
        limits = httpx.Timeout(self._timeout, connect=CONNECT_SECONDS)
        response = None
        try:
            with mgf.open("rb") as spectra:
                upload = {"data": form, "files": {"FILE": (mgf.name, spectra)}, "timeout": limits}
                response = self._send("POST", "nph-mascot.exe?1", **upload)
            with closing(response):
                for text in response.iter_text():
                    page += text
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("")
        except httpx.RequestError as error:
            if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                raise
            if not RESULT_LINK.search(page):
                is_late = isinstance(error, httpx.TimeoutException)
                what = "did not finish within --mascot_timeout" if is_late else "broke off"
                raise self._error(f"was sent the search, but {what}", SEE_THE_LOG) from None
        if response and not (RESULT_LINK.search(page) or ERROR_CODE.search(page)):
            if response.is_server_error and response.status_code not in TURNED_AWAY:
                what = f"answered the search with HTTP status {response.status_code}"
                raise self._error(what, SEE_THE_LOG)
            response.raise_for_status()
        return page

    def _export(self, result: str, target: Path) -> None:
        deadline = time.monotonic() + self._timeout
        query = {"file": result, "do_export": 1, "export_format": "MascotDAT"}
        address = httpx.URL("export_dat_2.pl", params=query)
        while True:
            with closing(self._send("GET", address)) as response:
                response.raise_for_status()
                with whole_file(target) as draft, draft.open("wb") as stream:
                    stream.writelines(response.iter_bytes())
            if read_head(target).lstrip().lower().startswith(b"mime-version"):
                if not _is_whole(target):
                    raise CutOffError("the file is cut off")
                return
            # A large result is prepared first, behind a page that links to the next look.
            page = target.read_text(errors="replace")
            link = CONTINUATION.search(page)
            if link is None or ERROR_CODE.search(page) or time.monotonic() > deadline:
                remedy = "Download it there, and give it in the samplesheet's 'identifications'."
                raise self._error(f"did not export {result}: {self._quoted(page)}", remedy)
            address = self._on_this_server(response.url, html.unescape(link[1]))
            time.sleep(POLL_SECONDS)

    def _send(self, method: str, address: str | httpx.URL, **content: Any) -> httpx.Response:
        """Follow redirects on this server only, and never repeat a form to do so."""
        request = self._client.build_request(method, address, **content)
        response = self._client.send(request, stream=True)
        for _ in range(MAX_REDIRECTS):
            if response.next_request is None:
                break
            response.close()
            target = self._on_this_server(response.url, response.headers["location"])
            if response.next_request.method != "GET":
                raise self._error(f"has moved to {target.path}", "Correct --mascot_url.")
            try:
                response = self._client.send(response.next_request, stream=True)
            except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                raise httpx.ReadError(str(error)) from None  # the form itself did arrive
        return response

    def _on_this_server(self, page: httpx.URL, link: str) -> httpx.URL:
        target, home = page.join(link), self._client.base_url
        if (target.scheme, target.netloc) != (home.scheme, home.netloc):
            elsewhere = self._redacted(f"{target.scheme}://{target.netloc.decode()}")
            remedy = "Nothing was sent there. If that is the server's address, use it instead."
            raise self._error(f"points to {elsewhere}", remedy)
        return target

    def _patiently(self, doing: str, attempt: Callable[[], T]) -> T:
        pauses = list(RETRY_PAUSES)
        while True:
            try:
                return attempt()
            except httpx.HTTPStatusError as error:
                status = error.response.status_code
                problem = f"HTTP status {status}"
                if not error.response.is_server_error and status not in TURNED_AWAY:
                    pauses.clear()
            except (httpx.RequestError, httpx.InvalidURL, CutOffError) as error:
                problem = self._redacted(str(error)) or type(error).__name__
            if not pauses:
                remedy = "Check --mascot_url, the credentials and the server, then use -resume."
                raise self._error(f"failed while {doing} ({problem})", remedy)
            time.sleep(pauses.pop(0))

    def _error(self, what: str, remedy: str) -> IsoflowError:
        return IsoflowError(f"Mascot at {self._client.base_url} {what}. {remedy}")

    def _quoted(self, page: str) -> str:
        """The page's words: those around an error's code, or else its last."""
        page = re.sub(r"(?is)<(script|style)\b.*?</\1>|<[^>]*>", " ", self._redacted(page))
        words = " ".join(self._redacted(html.unescape(page)).split())
        code = ERROR_CODE.search(words)
        end = code.end() + QUOTED_CHARACTERS // 2 if code else len(words)
        return f"'{words[:end][-QUOTED_CHARACTERS:]}'"

    def _redacted(self, text: str) -> str:
        secrets = [self._user, self._password, *(c.value for c in self._client.cookies.jar)]
        spellings = {
            spell(secret)
            for secret in filter(None, secrets)
            for spell in (str, quote, quote_plus, html.escape)
        }
        for spelling in sorted(spellings, key=len, reverse=True):
            # Whole words only, or a cookie that holds '1' would garble the error's code.
            edge = r"\b" if len(spelling) < 4 and spelling.isalnum() else ""
            text = re.sub(edge + re.escape(spelling) + edge, "***", text, flags=re.IGNORECASE)
        return text


def cgi_address(url: str) -> httpx.URL:
    """The server's cgi folder. A refused address is not repeated, as it may hold a password."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or re.search("[@?#;]", url):
        raise IsoflowError(
            "--mascot_url must be a plain address such as https://HOST/mascot. Credentials go in "
            f"the secrets or environment variables {USER_VARIABLE} and {PASSWORD_VARIABLE}."
        )
    return address.copy_with(path=re.sub(r"(/cgi(/.*)?|/)$", "", address.path) + "/cgi/")


def _is_whole(dat: Path) -> bool:
    with dat.open("rb") as stream:
        stream.seek(max(dat.stat().st_size - 200, 0))
        return bool(DAT_END.search(stream.read()))
