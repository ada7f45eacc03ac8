"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

parser = ConfigParser()
parser.read(Path(__file__).parent / "settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]


def requirements(*groups: str) -> list[str]:
    return [line for group in groups for line in settings[f"{group}_requirements"].split()]


setup(
    version=settings["version"],
    license_expression=settings["license"],
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require={
        "dask": requirements("dask"),
        "files": requirements("files"),
        "dev": requirements("dev", "test", "dask", "files"),
    },
)
