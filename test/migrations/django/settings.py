"""A Django project around the manual's recipe, on the database that the PG* variables name."""

import os

INSTALLED_APPS = ["django.contrib.postgres", "shop"]
DATABASES = {
    "default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
