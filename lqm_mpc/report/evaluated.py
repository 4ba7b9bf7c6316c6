"""What tables and pages read of an evaluation."""

from dataclasses import dataclass

from ..analysis.streets import Streets
from .findings import Finding, findings
from .plot_style import period
from .service_text import Case, units_of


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

    @property
    def findings(self) -> list[Finding]:
        return findings(self.cases, units_of(self.streets.scenario))

    @property
    def basis(self) -> str:
        simulator = "SUMO" if self.plant == "sumo" else "the link queue model"
        runs = f"{len(self.seeds)} run{'s' * (len(self.seeds) > 1)}"
        return f"Simulated figures from {runs} of {simulator}, {period(self.streets.scenario)}, {self.start}."
