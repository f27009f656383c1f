"""The app's security checks, which keep other sites in the user's browser from reaching the page."""

import secrets

from flask import Flask, Response, abort, request

from relmilp.app.uploads import MOST_MEGABYTES

LOOPBACK = "127.0.0.1"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
#: A report brings its own policy on scripts and styles, inside the page.
POLICY_OF_A_REPORT = "form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    # The address holds the token. With "no-referrer", browsers would send no true Origin either.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(app: Flask, token: str) -> None:
    """Make the app refuse requests with a wrong host, origin or token, limit their size, and send security headers."""
    app.config["MAX_CONTENT_LENGTH"] = MOST_MEGABYTES * 10**6

    @app.before_request
    def refuse_strangers() -> None:
        port = request.environ["SERVER_PORT"]
        host = request.headers.get("Host")
        # Another site can point its own name at this machine, but then the browser sends that name.
        if host not in (f"{LOOPBACK}:{port}", f"localhost:{port}"):
            abort(403, "This page answers only at the address that relmilp app printed.")
        origin = request.headers.get("Origin")
        if origin != f"http://{host}" and (origin or request.method not in ("GET", "HEAD")):
            abort(403, "This request did not come from the page itself.")
        if not secrets.compare_digest(request.path.split("/")[1].encode(), token.encode()):
            abort(403, "This address lacks the token. Open the whole address that relmilp app printed.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers["Cache-Control"] = _HEADERS["Cache-Control"]
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response
