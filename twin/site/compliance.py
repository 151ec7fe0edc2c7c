"""Whether each crossing of a site gives what the rules require."""

from dataclasses import dataclass, field

from devices.crossing import rules
from twin.routes.roads import provided_approach_m, unwarned_pieces
from twin.site.model import Site
from twin.site.schema import Crossing

_ROUNDING = 1e-6


@dataclass
class Compliance:
    id: str
    notification_s: float
    approach_m: float
    category: str | None
    provided_m: float | None = None
    """The shortest approach of any track and direction, less what a train covers during `warning_delay_s`."""
    problems: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems


def check_crossing(site: Site, crossing: Crossing) -> Compliance:
    notification_s = site.notification_s(crossing)
    required_m = rules.approach_m(site.speed_kmh, notification_s)
    category = rules.category(site.speed_kmh, crossing.trains_per_day, crossing.vehicles_per_day)
    result = Compliance(crossing.id, round(notification_s, 2), round(required_m, 2), category)
    for outer, inner in (pair for track in crossing.tracks for pair in (track[:2], track[:1:-1])):
        outer_m, inner_m = site.graph.section_length_m(outer), site.graph.section_length_m(inner)
        if outer_m is None or inner_m is None:
            result.problems.append(
                f"the approach over {outer} and {inner} has no tracks, so its length is not known"
            )
            continue
        # The delay ends early when the train reaches the inner section.
        provided_m = inner_m + max(0.0, outer_m - rules.approach_m(site.speed_kmh, crossing.warning_delay_s))
        result.provided_m = min(provided_m, result.provided_m or provided_m)
        if provided_m < required_m - _ROUNDING:
            result.problems.append(
                f"the approach over {outer} and {inner} gives {provided_m:,.0f} m of {required_m:,.1f} m"
            )
    if crossing.interlocking is not None:
        result.provided_m = provided_approach_m(site, crossing)
        if result.provided_m is not None and result.provided_m < required_m - _ROUNDING:
            result.problems.append(
                f"an arriving train is seen {result.provided_m:,.0f} m out, of {required_m:,.1f} m"
            )
        result.problems += [
            f"no route or signalled line runs over {piece}, so a train there gives no advance warning"
            for piece in unwarned_pieces(site, crossing)
        ]
    if crossing.has_barriers:
        closing_s, allowed_s = (
            crossing.barrier_delay_s + crossing.barrier_travel_s,
            notification_s - rules.EQUIPMENT_S,
        )
        if closing_s > allowed_s + _ROUNDING:
            result.problems.append(
                f"the barriers need {closing_s:g} s to come down, and have {allowed_s:.1f} s"
            )
        if crossing.barrier_travel_s > crossing.motor_cutout_s:
            result.problems.append(
                f"the motor cuts out after {crossing.motor_cutout_s:g} s, before the barriers arrive"
            )
    return result
