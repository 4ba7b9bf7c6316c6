"""Links, the turns between them, and the demand that enters them."""

from dataclasses import dataclass, field
from typing import Literal

from .profile import Profile, as_profile

TurnKey = tuple[str, str | None]
Rule = Literal["priority", "all-way stop", "roundabout"]
SHORT_LINK_VEH = 4.0
"""A link that stores fewer vehicles is short: its queue soon stands in the junction behind it."""


@dataclass(frozen=True)
class Link:
    """A stretch of road with one queue. Density and saturation flow are per lane.

    `road` groups the common and turn links of one road segment. A green takes effect
    `start_lost_s` after it begins, and traffic keeps flowing for `end_gain_s` after it ends.
    `shape` is a line of x, y points in metres, used for drawing.

    Links with the same `lane_group` lie side by side and share their room. The share `free_share` of
    a link's traffic may also leave by the others. `lost_s` is the part of the travel time at
    `speed_m_per_s` that counts as delay, such as that of braking for a turn.
    """

    id: str
    length_m: float
    speed_m_per_s: float = 50 / 3.6
    lanes: int = 1
    wave_speed_m_per_s: float = 20 / 3.6
    jam_density_veh_per_m: float = 1 / 7.5
    saturation_veh_per_s: float | None = None
    start_lost_s: float = 0.0
    end_gain_s: float = 0.0
    kind: Literal["common", "turn"] = "common"
    road: str = ""
    speed_profile: Profile | None = None
    shape: tuple[tuple[float, float], ...] = ()
    lane_group: str = ""
    free_share: float = 1.0
    lost_s: float = 0.0

    @property
    def critical_flow_veh_per_s(self) -> float:
        """Peak of the fundamental diagram over all lanes, at the nominal speed."""
        speed, wave = self.speed_m_per_s, self.wave_speed_m_per_s
        return self.lanes * self.jam_density_veh_per_m * speed * wave / (speed + wave)

    @property
    def capacity_veh_per_s(self) -> float:
        """What all lanes discharge on green: the stated saturation flow, else the critical flow."""
        if self.saturation_veh_per_s is None:
            return self.critical_flow_veh_per_s
        return self.lanes * self.saturation_veh_per_s

    @property
    def storage_veh(self) -> float:
        return self.lanes * self.jam_density_veh_per_m * self.length_m


@dataclass(frozen=True, init=False)
class Turn:
    """The share `rate` of what leaves `source` goes to `target`, or out of the network if that is None.

    The rates of a link's turns sum to 1; a link with no turns is an exit. A signalised turn
    names its `signal` and its `group`, a position in the signal's state strings. `yields_to` lists
    the (source, target) turns that it gives way to: on a `g`, or always if it has no signal.
    A turn across a stop line may name its `junction` and its `movement` there, such as EBT.
    With `stop`, or on an `s`, each vehicle halts first. `waiting_veh` vehicles can wait for a gap inside
    the junction, and leave it when the green has ended. `gap_s` and `follow_up_s` replace the drivers' usual
    critical gap, and their headway with no foe in sight.

    With no signal, `rule` is that of its junction. At an "all-way stop" the approaches take turns, whatever
    `yields_to` says. At a "roundabout", `yields_to` lists the turns that circulate past its entry.
    """

    source: str
    target: str | None
    rate: Profile
    signal: str | None
    group: int | None
    yields_to: tuple[TurnKey, ...]
    junction: str = field(default="", compare=False)
    movement: str = field(default="", compare=False)
    stop: bool = False
    waiting_veh: float = 0.0
    rule: Rule = "priority"
    gap_s: float | None = None
    follow_up_s: float | None = None

    def __init__(
        self,
        source: str,
        target: str | None,
        rate: Profile | float = 1.0,
        signal: str | None = None,
        group: int | None = None,
        yields_to: tuple[TurnKey, ...] = (),
        junction: str = "",
        movement: str = "",
        stop: bool = False,
        waiting_veh: float = 0.0,
        rule: Rule = "priority",
        gap_s: float | None = None,
        follow_up_s: float | None = None,
    ) -> None:
        vars(self).update(
            source=source,
            target=target,
            rate=as_profile(rate),
            signal=signal,
            group=group,
            yields_to=tuple(yields_to),
            junction=junction,
            movement=movement,
            stop=stop,
            waiting_veh=waiting_veh,
            rule=rule,
            gap_s=gap_s,
            follow_up_s=follow_up_s,
        )

    @property
    def key(self) -> TurnKey:
        return self.source, self.target


@dataclass(frozen=True, init=False)
class Demand:
    """Vehicles that want to enter `link`. Those that find no room wait in an origin queue.

    `departures` lists the times and numbers of those among them that an import knows one by one. The
    default plant runs them as listed; no controller is given them, and no file keeps them.
    """

    link: str
    veh_per_s: Profile
    departures: tuple[tuple[float, float], ...] = field(default=(), compare=False, repr=False)

    def __init__(
        self, link: str, veh_per_s: Profile | float, departures: tuple[tuple[float, float], ...] = ()
    ) -> None:
        vars(self).update(link=link, veh_per_s=as_profile(veh_per_s), departures=departures)


def turn_name(key: TurnKey) -> str:
    """How messages name a turn."""
    return f"turn {key[0]!r} -> {'out' if key[1] is None else repr(key[1])}"
