"""A camera's entry in the site file."""

from typing import TYPE_CHECKING, Annotated

from devices.setting import Id, Settings, doc
from twin.document import Document

if TYPE_CHECKING:
    from twin.site.model import Site

EMULATED = "simulated"


class Camera(Settings, frozen=True, kw_only=True):
    id: Id
    crossing: Annotated[Id, doc("The crossing that it watches")]
    source: Annotated[
        str, doc("A file, folder, stream address or device; `simulated` for an emulated one")
    ] = EMULATED
    zone: Annotated[
        str | list[tuple[float, float]] | None, doc('The danger zone in pixels: "x,y x,y ..."')
    ] = None


def validate_cameras(site: "Site", document: Document) -> None:
    for index, camera in enumerate(site.cameras.values()):
        if camera.crossing not in site.crossings:
            raise document.error(
                f"camera '{camera.id}' names no known crossing", "cameras", index, "crossing"
            )
