"""A faceted search page over the flights, on the server that the PG* variables name."""

import argparse
import logging
from http import HTTPStatus
from urllib.parse import urlencode

from flask import Flask, Response, render_template, request, url_for
from sqlalchemy import create_engine, func, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session
from werkzeug.serving import make_server

from facets import AIRLINES, FACETS
from models import prepare_table
from queries import run_search
from query_log import QueryLog
from search import ORDERS, SearchForm

HOST = "127.0.0.1"

# The first two turn off plwah's plan nodes. The third turns off PostgreSQL's own way of reading
# the index, as a Bitmap Index Scan.
PLWAH_SETTINGS = ("plwah.enable_aggregate", "plwah.enable_scan", "enable_bitmapscan")

engine = create_engine(
    "postgresql+psycopg://",
    # One snapshot for a whole page makes its counts agree with each other.
    isolation_level="REPEATABLE READ",
    # A prepared statement would keep its plan when the switch changes the settings.
    connect_args={"prepare_threshold": None},
)

app = Flask(__name__)
app.config["TRUSTED_HOSTS"] = [HOST, "localhost"]
app.jinja_env.globals.update(facets=FACETS, orders=ORDERS, airlines=AIRLINES)


@app.get("/")
def search_page() -> tuple[str, HTTPStatus]:
    form = SearchForm(request.args)
    if form.errors:
        page = render_template("search.html", search=form.search, errors=form.errors)
        return page, HTTPStatus.BAD_REQUEST
    with Session(engine) as session:
        if not form.search.use_plwah:
            turn_off_plwah(session)
        log = QueryLog(session.connection())
        results = run_search(session, form.search, log)
    page = render_template(
        "search.html", search=form.search, errors={}, results=results, queries=log.queries
    )
    return page, HTTPStatus.OK


def turn_off_plwah(session: Session) -> None:
    """The settings last until the end of the transaction."""
    session.execute(select(*(func.set_config(name, "off", True) for name in PLWAH_SETTINGS)))


@app.errorhandler(OperationalError)
def database_failed(error: OperationalError) -> tuple[str, HTTPStatus]:
    app.logger.error("%s", error.orig)
    errors = {"database": "The database did not answer. The terminal shows why."}
    page = render_template("search.html", search=SearchForm(request.args).search, errors=errors)
    return page, HTTPStatus.SERVICE_UNAVAILABLE


@app.template_global()
def url_with(**changes: object) -> str:
    """This search's URL, on its first page, with some parameters changed or, by None, removed."""
    parameters = {**request.args.to_dict(flat=False), "page": None, **changes}
    kept = {name: value for name, value in parameters.items() if value is not None}
    return f"{url_for('search_page')}?{urlencode(kept, doseq=True)}"


@app.after_request
def allow_only_own_files(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = "default-src 'self'; img-src data:"
    return response


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, required=True, help="0 takes any free port")
    server = make_server(HOST, parser.parse_args().port, app, threaded=True)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    prepare_table(engine)
    print(f"\nOpen http://{HOST}:{server.server_port}/ and end with Ctrl-C.", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
