"""What tables and pages read of an evaluation."""

from dataclasses import dataclass

from ..analysis.hcm import HcmRatings
from ..analysis.streets import Streets
from ..network.checks import listed
from .findings import Finding, findings
from .plot_style import period
from .service_text import Case, has_hcm, units_of


@dataclass(frozen=True, eq=False)
class Evaluated:
    """The existing timing, and then the plan if there is one."""

    streets: Streets
    cases: tuple[Case, ...]
    plant: str
    seeds: tuple[int, ...]
    warnings: tuple[str, ...]
    warm_up_s: int
    start: str
    """How the rated period starts, as the end of a sentence."""
    hcm: HcmRatings | None
    """Of the last case; None if the extra is not installed."""

    @property
    def hcm_notes(self) -> list[str]:
        """What the HCM's columns hold, and why they are missing where they are."""
        if self.hcm is None:
            return ['For the HCM\'s own delay and level beside these: pip install "lqm-mpc[hcm]"']
        service, uncovered = self.cases[-1].service, dict[str, list[str]]()
        for junction in service.junctions["junction"]:
            if reason := self.hcm.not_covered.get(junction):
                uncovered.setdefault(reason, []).append(junction)
        meaning = (
            "HCM delay and LOS are from the Highway Capacity Manual's formulas, for the peak 15 minutes."
        )
        return [meaning] * has_hcm(service) + [
            f"The HCM's methods do not cover junction {listed(names)}: {reason}."
            for reason, names in uncovered.items()
        ]

    @property
    def findings(self) -> list[Finding]:
        return findings(self.cases, units_of(self.streets.scenario))

    @property
    def basis(self) -> str:
        simulator = "SUMO" if self.plant == "sumo" else "the link queue model"
        runs = f"{len(self.seeds)} run{'s' * (len(self.seeds) > 1)}"
        return f"Simulated figures from {runs} of {simulator}, {period(self.streets.scenario)}, {self.start}."
