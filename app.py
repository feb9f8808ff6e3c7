"""`shiny run app.py` serves dosefind."""

from dosefind.web.shell.app import create_app

app = create_app()
