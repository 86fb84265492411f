"""All else is in pyproject.toml. setuptools never empties `build/`, so a wheel would keep modules that are gone."""

from tempfile import TemporaryDirectory

from setuptools import setup

with TemporaryDirectory() as folder:
    setup(options={"build": {"build_base": folder}})
