"""Reads site files, and writes the definition that a store keeps."""

from pathlib import Path
from typing import Any

import msgspec

from twin.document import Document
from twin.errors import InputError
from twin.progress import Show, stage, unseen
from twin.site.camera import without_secrets
from twin.site.model import Site
from twin.site.schema import SITE_VERSION, SiteFile
from twin.site.validation import validate_site
from twin.text import read_text
from twin.yaml_tree import MAX_YAML_BYTES

_SCENARIO_KEYS = ("duration_s", "start", "seed", "trains", "road", "events")


def open_document(path: Path, show: Show = unseen) -> Document:
    return Document(read_text(path, MAX_YAML_BYTES), path, show)


def is_scenario(document: Document) -> bool:
    return any(document.has(key) for key in _SCENARIO_KEYS)


def load_site(path: Path, show: Show = unseen) -> Site:
    return site_from_document(open_document(path, stage(show, 0, 0.5)), path.parent, stage(show, 0.5, 1))


def parse_site(text: str, name: str = "site") -> Site:
    return site_from_document(Document(text, name), Path())


def site_from_document(document: Document, folder: Path, show: Show = unseen) -> Site:
    document.require_version(SITE_VERSION)
    if is_scenario(document) and not document.has("tracks"):
        raise document.error("this is a scenario; give the site file that it names", "site")
    file = document.convert(document.root, SiteFile, "the site")
    if len(file.interlockings) == 1:
        # With one interlocking there is no doubt who works a station signal.
        only = file.interlockings[0].id
        signals = tuple(
            msgspec.structs.replace(signal, interlocking=only)
            if signal.at and signal.kind != "block" and not signal.interlocking
            else signal
            for signal in file.signals
        )
        file = msgspec.structs.replace(file, signals=signals)
    site = Site(file, folder)
    validate_site(site, document, show)
    return site


def load_sites(path: Path) -> list[Site]:
    """A site file, or every site file in a folder. Scenarios that lie beside them are passed over."""
    if not path.is_dir():
        return [load_site(path)]
    files: dict[str, Path] = {}
    sites = []
    for file in sorted(path.iterdir()):
        if file.suffix.lower() not in (".yaml", ".yml") or file.name.startswith("."):
            continue
        document = open_document(file)
        if is_scenario(document):
            continue
        site = site_from_document(document, path)
        if files.setdefault(site.id, file) != file:
            raise document.error(f"site '{site.id}' is also defined in {files[site.id]}", "site")
        sites.append(site)
    if not sites:
        raise InputError("the folder holds no site file (*.yaml)", path)
    return sites


def site_definition(site: Site) -> str:
    """The site as JSON, with every default spelt out and no password. `site_from_definition` reads it."""
    plain: dict[str, Any] = msgspec.to_builtins(site.file)
    for camera in plain["cameras"]:
        camera["source"] = without_secrets(camera["source"])
    return msgspec.json.encode(plain).decode()


def site_from_definition(definition: str, name: str = "stored site") -> Site:
    return parse_site(definition, name)
