"""Puts the world together."""

from twin.engine import Node
from twin.wiring.context import Context
from twin.world.director import Director
from twin.world.road import Road
from twin.world.traffic import Traffic
from twin.world.truth import Truth


def build(context: Context) -> list[Node]:
    truth = Truth(context.port("world"))
    traffic = Traffic(context, truth)
    roads = [Road(context, crossing, traffic, truth) for crossing in context.site.crossings.values()]
    return [Director(context, traffic, truth), traffic, *roads]
